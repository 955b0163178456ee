export { type BuildOptions, buildImage, type Image } from './build.js';
export { TEXT_MARKERS } from './layout.js';
export type { ComponentManifest, Manifest, Range, Settings } from './manifest.js';
export { bundledImages, findComposition } from './spec.js';
export { compilerVersion } from './toolchain.js';
export { VARIANT_TRAITS, VARIANTS, type Variant } from './variants.js';
