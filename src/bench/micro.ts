/** The paper's Figure 6, counted in guest instructions. */
import { join } from 'node:path';
import type { MicroMeasurement } from '../store/measurements.js';
import { costsOf } from './micro-costs.js';
import { bootMicro } from './micro-guest.js';
import { linesOf } from './micro-lines.js';

export const MICRO_SERVICES: readonly string[] = ['sched', 'mm', 'fs', 'lock', 'event', 'timer'];

export async function measureService(service: string): Promise<MicroMeasurement[]> {
  // One after another, as the variants share most of their objects through the cache.
  const boots = {
    base: await bootMicro(service, 'base'),
    c3: await bootMicro(service, 'c3'),
    superglue: await bootMicro(service, 'superglue'),
    hardened: await bootMicro(service, 'hardened'),
  };
  return [
    ...Object.entries(boots).flatMap(([variant, { samples }]) =>
      costsOf({ interface: service, variant }, samples, boots.base.samples),
    ),
    linesOf(service, join(boots.superglue.dir, 'generated')),
  ];
}
