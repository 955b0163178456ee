import { fileURLToPath } from 'node:url';
import { buildImage } from '../../src/image/index.js';
import { bootUnattended } from '../../src/inject/bundled/machine/boot-unattended.js';

/** Boots an image with no runner attached, and gives what it printed. */
export async function boot(image, variant, options = {}) {
  return bootUnattended(await buildImage(image, variant, options));
}

export const SERVICES = ['sched', 'mm', 'fs', 'lock', 'event', 'timer'];

export const fixture = (name) => fileURLToPath(new URL(`fixtures/${name}.yaml`, import.meta.url));

/** Makes a harder workload crash its service at least 300 times, in the middle of calls. */
export const STORM = { STORM: 300, STEPS: 800 };
