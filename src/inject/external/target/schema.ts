/** A user's image, as an entry of a campaign's `targets`. */
import { z } from 'zod';
import { ARCHITECTURE_NAMES } from '../../../qemu/architectures.js';
import { MAX } from '../../../qemu/plugin/constants.js';
import { byteCount, filePath, mebibytes, seconds } from '../../../support/schemas.js';

const MAX_RULES = 32;
const MAX_SERIAL_TEXT = 200;
const FAILURES = ['segfault', 'propagated', 'hang'] as const;

const word = z.string().trim().min(1).max(1000);
/** Text, so that a 64-bit address keeps all its digits. */
const place = word.describe(
  'A symbol, FILE:SYMBOL (an ELF or source file), SYMBOL+OFFSET, FUNCTION+idle, or an address in hex or decimal',
);
const instructions = z.int().min(1).max(1e13);
const oneOrMore = <Item extends z.ZodType>(item: Item, max: number) =>
  z.union([item, z.array(item).min(1).max(max)], {
    error: ({ input }) => (input === null ? 'expected a value, or a list of them' : undefined),
  });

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

const hit = z.int().min(1).max(1e9);
const text = z.string().min(1).max(MAX_SERIAL_TEXT);
const countedPlace = z.union([
  place,
  z.strictObject({ at: place, hit: hit.optional().describe('Its nth execution') }),
]);
const typed = z.string().min(1).max(MAX.inputBytes);

const CONDITIONS = ['symbol', 'address', 'serial', 'exit', 'event', 'output', 'memory', 'register'] as const;
/** The run can go on after these. */
const PASSING_EVENTS: readonly string[] = ['reset', 'exception', 'bad-access'];

const ruleKeys = z.strictObject({
  symbol: place.optional(),
  address: place.optional(),
  serial: text.optional().describe('Text on a console'),
  exit: z
    .union([
      z
        .int()
        .min(-(2 ** 31))
        .max(2 ** 32),
      z.enum(['nonzero']),
    ])
    .optional()
    .describe('The status with which the guest exits, through semihosting or an exit device'),
  event: z.enum(['power-off', 'reset', 'halt', 'exception', 'bad-access']).optional(),
  output: z.enum(['differs']).optional().describe("The run ends ok, but its output is not the golden run's"),
  memory: place.optional().describe("The run ends ok, but this variable is not as at the golden run's end"),
  bytes: byteCount(1, 1 << 20)
    .optional()
    .describe("How much of `memory` to compare. Default: the symbol's size"),
  register: word.optional().describe("The run ends ok, but this register is not as at the golden run's end"),
  hit: hit.optional().describe('It counts only from the nth time that it happens after start'),
  outcome: z.enum(['ok', 'recovering', 'detected', 'safe-stop', ...FAILURES]),
  elsewhere: z
    .enum(FAILURES)
    .optional()
    .describe("The outcome if it happens outside the component's address space"),
  ignore: oneOrMore(text, 100)
    .optional()
    .describe('Lines that output: differs leaves out, each by a text in it. * stands for any characters'),
  optional: z.boolean().optional().describe('A build may lack its symbol'),
  goal: z.boolean().optional().describe('Reaching it is a successful attack, which reports list'),
  reported: z
    .boolean()
    .optional()
    .describe('Whether the firmware itself has reported this wrong result, so that it is not silent'),
  cause: word.max(60).optional().describe('The name that reports group this verdict under'),
});

export type Rule = z.output<typeof ruleKeys>;

/** Whether it ends the run. */
export const decides = ({ outcome }: Pick<Rule, 'outcome'>): boolean =>
  outcome !== 'recovering' && outcome !== 'detected';

/** Whether it is a comparison with the golden run, made when a run has ended ok. */
export const compares = ({ output, memory, register }: Rule): boolean =>
  Boolean(output ?? memory ?? register);

/** The cause that is stored with a run that this verdict decides. */
export function causeOf(rule: Rule): string {
  const compared = rule.output ? 'output' : (rule.memory ?? rule.register);
  if (rule.cause !== undefined) return rule.cause;
  if (compared !== undefined) return `wrong-${compared}`;
  if (rule.exit !== undefined) return 'exit-status';
  return rule.symbol ?? rule.address ?? rule.event ?? rule.serial?.trim() ?? '';
}

const canRepeat = (rule: Rule): boolean =>
  rule.event ? PASSING_EVENTS.includes(rule.event) : rule.exit === undefined && !compares(rule);

const rule = ruleKeys
  .refine(
    (keys) => CONDITIONS.filter((key) => keys[key] !== undefined).length === 1,
    `a verdict needs exactly one of ${CONDITIONS.slice(0, -1).join(', ')} and ${CONDITIONS.at(-1)}`,
  )
  .refine(
    (keys) => canRepeat(keys) || (decides(keys) && keys.hit === undefined),
    'this happens only at the end of a run, so it cannot mean recovering or detected, nor have a hit count',
  )
  .refine(
    (keys) => !(compares(keys) && keys.outcome === 'ok'),
    'a difference from the golden run cannot mean ok',
  )
  .refine(
    ({ optional, symbol, outcome }) => optional === undefined || (symbol && outcome !== 'ok'),
    'optional goes only with a symbol whose outcome is not ok',
  )
  .refine(({ bytes, memory }) => bytes === undefined || memory, 'bytes goes only with memory')
  .refine(({ ignore, output }) => ignore === undefined || output, 'ignore goes only with output')
  .refine(
    ({ ignore = [] }) => [ignore].flat().every((line) => /[^\s*]/.test(line) && !/[\r\n]/.test(line.trim())),
    'each text of ignore must lie within one line, and be more than spaces and *',
  )
  .refine(
    ({ goal, reported, outcome }) => (!goal && reported === undefined) || outcome === 'propagated',
    'goal and reported go only with outcome propagated',
  );

const patterns = oneOrMore(word, 1000).optional();
const codeOrigins = z.strictObject({ own: patterns, library: patterns, console: patterns });
export type CodeOrigins = z.output<typeof codeOrigins>;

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
    functions: oneOrMore(word, 1000)
      .optional()
      .describe('Inject only into these functions. Patterns may have * and ?'),
    exclude: oneOrMore(word, 1000).optional().describe('Never inject into these functions'),
    registers: oneOrMore(word, 100).optional().describe('Flip only these registers'),
    regions: oneOrMore(word, 100).optional().describe('The memory that the memory models inject into'),
    'address-space': z.enum(['code', 'start', 'any']).optional(),
    start: countedPlace.optional(),
    end: countedPlace.optional(),
    console: oneOrMore(word, MAX.consoles)
      .optional()
      .describe('serial0, serial1… or semihosting. Default: all'),
    input: z
      .union([
        typed,
        z
          .array(z.strictObject({ after: text.optional(), text: typed }))
          .min(1)
          .max(MAX.prompts),
      ])
      .optional()
      .describe('Typed on the console: a text, or a list of texts, each after a prompt'),
    semihosting: z.boolean().optional().describe('Default: on if a verdict, console or qemu-args needs it'),
    'fail-stop': place.optional().describe('Where the fail-stop model sends the program counter'),
    budget: instructions.optional().describe('Guest instructions from start until a run is a hang'),
    'boot-budget': instructions.optional().describe('Guest instructions in which start must be reached'),
    'idle-limit': seconds(0.001, 86_400).optional().describe('Guest seconds asleep that mean a halt'),
    code: codeOrigins
      .optional()
      .describe("For reports: which functions, variables and files are the program's own"),
    verdicts: z.array(rule).min(1).max(MAX_RULES).optional(),
  })
  .refine(
    (target) =>
      target.kernel ??
      target.bios ??
      target.cdrom ??
      /file(name)?=|-(pflash|[hf]da|sd|mtdblock)\b/.test(String(target['qemu-args'])),
    'a target needs a kernel, a bios or a cdrom, or qemu-args that load a file',
  )
  .refine(
    ({ preset, verdicts }) => preset ?? verdicts?.some(({ outcome }) => outcome === 'ok'),
    'a target needs verdicts, one of them with outcome ok',
  );

export type ExternalTarget = z.output<typeof externalTargetSchema>;
