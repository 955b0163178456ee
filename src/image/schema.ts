/** The form of a composition file and of a bundled component's `component.yaml`. */
import { z } from 'zod';
import { MECHANISMS } from '../idl/index.js';
import { filePath, mebibytes } from '../support/schemas.js';

/** In the order of `enum privilege` in harness/kernel/config.h. */
export const PRIVILEGES = ['boot', 'schedule', 'alarm', 'map', 'share', 'judge', 'ledgers'] as const;

/** In the order of SG_INTERRUPT_* in harness/lib/abi.h. */
export const INTERRUPTS = ['alarm', 'device', 'slice', 'reschedule'] as const;

/** The kernel counts them in 16 bits. */
export const MAX_SPIN_TICKS = 60_000;

const identifier = z
  .string()
  .trim()
  .regex(/^[A-Za-z_]\w{0,62}$/, 'expected a C identifier');
const count = (min: number, max: number): z.ZodNumber => z.number().int().min(min).max(max);
const defines = z.record(identifier, z.number().int());

const threadSchema = z.strictObject({
  entry: identifier,
  priority: count(0, 255),
  argument: count(0, 0xffffffff).optional(),
});

export const componentSchema = z.strictObject({
  use: identifier.optional(),
  interface: filePath.optional(),
  sources: z.array(filePath).min(1).optional(),
  calls: z.array(identifier).optional(),
  service: z.boolean().optional(),
  atomic: z.boolean().optional(),
  privileges: z.array(z.enum(PRIVILEGES)).optional(),
  interrupts: z.array(z.enum(INTERRUPTS)).optional(),
  device: z
    .strictObject({ address: count(0xf0000000, 0xfffff000).multipleOf(4096), irq: count(0, 23) })
    .optional(),
  files: filePath.optional(),
  threads: z.array(threadSchema).optional(),
  'stack-pages': count(1, 16).optional(),
  defines: defines.optional(),
  c3: z.strictObject({ client: filePath, server: filePath }).optional(),
});

export const compositionSchema = z.strictObject({
  name: z.string().trim().min(1).optional(),
  extends: filePath.optional(),
  target: identifier.optional(),
  components: z.record(identifier, componentSchema).optional(),
  defines: defines.optional(),
  without: z.array(z.enum(MECHANISMS)).optional(),
  memory: mebibytes(4, 128).optional(),
  frames: count(0, 4096).optional(),
  clock: z.enum(['logical', 'hardware']).optional(),
  'tick-calls': count(1, 1e6).optional(),
  'tick-instructions': count(1000, 1e9).optional(),
  'spin-ticks': count(1, MAX_SPIN_TICKS).optional(),
});

export type ThreadSpec = z.infer<typeof threadSchema>;
export type ComponentSpec = z.infer<typeof componentSchema>;
export type CompositionSpec = z.infer<typeof compositionSchema>;
