/** A user's image, as an entry of a campaign's `targets`. */
import { z } from 'zod';
import { ARCHITECTURE_NAMES } from '../../qemu/architectures.js';
import { filePath, mebibytes, seconds } from '../../support/schemas.js';

const MAX_RULES = 32;
const MAX_SERIAL_TEXT = 200;
const FAILURES = ['segfault', 'propagated', 'hang'] as const;

const word = z.string().trim().min(1).max(1000);
/** Text, so that a 64-bit address keeps all its digits. */
const place = word.describe('A symbol, FILE:SYMBOL, SYMBOL+OFFSET, or an address in hex or decimal');
const instructions = z.int().min(1).max(1e13);
const oneOrMore = <Item extends z.ZodType>(item: Item, max: number) =>
  z.union([item, z.array(item).min(1).max(max)]);

const symbolFile = z.union([
  filePath,
  z.strictObject({
    file: filePath,
    offset: z
      .string()
      .trim()
      .regex(/^-?(0x[\da-f]+|\d+)$/i, 'expected a number in hex or decimal')
      .describe('How far the guest has moved the file from the addresses that it was linked for'),
  }),
]);

const rule = z
  .strictObject({
    symbol: place.optional(),
    address: place.optional(),
    serial: z.string().min(1).max(MAX_SERIAL_TEXT).optional().describe('Text on the first serial port'),
    output: z
      .enum(['differs'])
      .optional()
      .describe("The run ends ok, but its output is not the golden run's"),
    event: z.enum(['power-off', 'reset', 'halt']).optional(),
    outcome: z.enum(['ok', 'recovering', 'detected', ...FAILURES]),
    elsewhere: z
      .enum(FAILURES)
      .optional()
      .describe("The outcome if it happens outside the component's address space"),
    cause: word.max(60).optional().describe('The name that reports group this verdict under'),
  })
  .refine(
    ({ symbol, address, serial, output, event }) =>
      [symbol, address, serial, output, event].filter(Boolean).length === 1,
    'a verdict needs exactly one of symbol, address, serial, output and event',
  )
  .refine(
    ({ output, event, outcome }) =>
      !((output || event) && ['recovering', 'detected'].includes(outcome)) && !(output && outcome === 'ok'),
    'only a symbol, an address or serial text can mean recovering or detected, and differing output cannot mean ok',
  );

export const externalTargetSchema = z
  .strictObject({
    name: word.max(100),
    preset: z.enum(['composite']).optional(),
    arch: z.enum(ARCHITECTURE_NAMES).optional().describe('Default: that of the first ELF file'),
    kernel: filePath.optional(),
    bios: filePath.optional(),
    cdrom: filePath.optional(),
    machine: word.optional(),
    cpu: word.optional(),
    memory: mebibytes(1, 65_536).optional().describe('MiB, or a size such as 2G'),
    'qemu-args': z.union([z.string().max(10_000), z.array(z.string().max(10_000)).max(200)]).optional(),
    'icount-shift': z.int().min(0).max(10).optional().describe('An instruction takes 2^N ns of guest time'),
    symbols: oneOrMore(symbolFile, 30).optional().describe('ELF files. Default: the kernel'),
    component: symbolFile.optional().describe("Inject only into this ELF file's code"),
    functions: oneOrMore(word, 1000).optional().describe('Inject only into these functions'),
    registers: oneOrMore(word, 100).optional().describe('Flip only these registers'),
    regions: oneOrMore(word, 100).optional().describe('The memory that the memory models strike'),
    'address-space': z.enum(['code', 'start', 'any']).optional(),
    start: place.optional(),
    end: place.optional(),
    'fail-stop': place.optional().describe('Where the fail-stop model sends the program counter'),
    budget: instructions.optional().describe('Guest instructions from start until a run is a hang'),
    'boot-budget': instructions.optional().describe('Guest instructions in which start must be reached'),
    'idle-limit': seconds(0.001, 86_400).optional().describe('Guest seconds asleep that mean a halt'),
    verdicts: z.array(rule).min(1).max(MAX_RULES).optional(),
  })
  .refine(({ kernel, bios, cdrom }) => kernel ?? bios ?? cdrom, 'a target needs a kernel, a bios or a cdrom')
  .refine(
    ({ preset, verdicts }) => preset ?? verdicts?.some(({ outcome }) => outcome === 'ok'),
    'a target needs verdicts, one of them with outcome ok',
  );

export type ExternalTarget = z.output<typeof externalTargetSchema>;
export type Rule = z.output<typeof rule>;
