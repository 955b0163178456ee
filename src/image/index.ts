export { type BuildOptions, buildImage, type Image } from './build.js';
export type { ComponentManifest, Manifest, Range, Settings } from './manifest.js';
export { VARIANTS, type Variant } from './schema.js';
export { bundledImages, findComposition } from './spec.js';
export { compilerVersion } from './toolchain.js';
