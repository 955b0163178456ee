import type { Campaign } from '../../src/campaign/load.js';
import { formatFlips } from '../../src/inject/faults/flips.js';
import {
  type Fault,
  type Flip,
  type PreparedTarget,
  type TargetSpec,
  UNDETECTED,
} from '../../src/inject/types.js';

export const INSTRUCTIONS = 60;

export function fakeSpec(target = 'toy', variant = 'base', settings = {}): TargetSpec {
  return { kind: 'external', target, variant, files: {}, settings };
}

/** eax is touched every 7 instructions and the rest every 11; the touches alternate between a read and a write. */
function classOf(instruction: number, { location }: Flip) {
  const period = location === 'eax' ? 7 : 11;
  const nth = Math.floor(instruction / period);
  return {
    first: nth * period,
    last: Math.min(nth * period + period, INSTRUCTIONS) - 1,
    dead: nth % 2 === 1,
  };
}

export function fakeVerdict({ instruction, flips }: Fault) {
  const live = flips.filter((flip) => !classOf(instruction, flip).dead);
  if (live.length === 0) return UNDETECTED;
  const outcome = (['recovered', 'segfault', 'hang'] as const)[
    (live[0].bit + classOf(instruction, live[0]).first) % 3
  ];
  return { outcome, cause: formatFlips(live) };
}

/** A prepared target with no QEMU behind it. `before` plays the machine's failures. */
export function fakeTarget(recipe = fakeSpec(), before: (fault: Fault) => unknown = () => {}) {
  const injectors = { opened: 0, open: 0, most: 0 };
  const prepared = {
    recipe,
    injectors,
    space: {
      instructions: INSTRUCTIONS,
      registers: [
        { name: 'eax', bits: 32 },
        { name: 'al', bits: 8 },
      ],
      memory: [
        { start: 0xffffffff80000000n, bytes: 2 },
        { start: 0x1000n, bytes: 1 },
      ],
    },
    engines: ['snapshot'],
    site: (instruction: number) => ({
      pc: `0x${instruction.toString(16)}`,
      function: 'f',
      file: 'f.c',
      line: instruction,
    }),
    stepOf: (instruction: number) => instruction,
    lengthOf: (instruction: number) => 1 + (instruction % 3),
    classOf,
    async open() {
      injectors.opened++;
      injectors.most = Math.max(injectors.most, ++injectors.open);
      return {
        engine: 'snapshot',
        async run(fault: Fault) {
          await before(fault);
          return fakeVerdict(fault);
        },
        close: async () => void injectors.open--,
      };
    },
  };
  return prepared as typeof prepared & PreparedTarget;
}

/** Its machine goes bad after so many runs: from then on even a run with no fault hangs. */
export function leakyTarget(recipe: TargetSpec, goodRuns: number): PreparedTarget {
  let runs = 0;
  const injector = {
    engine: 'snapshot' as const,
    run: async (fault: Fault) =>
      ++runs > goodRuns ? { outcome: 'hang' as const, cause: 'budget' } : fakeVerdict(fault),
    close: async () => {},
  };
  return { ...fakeTarget(recipe), open: async () => injector };
}

export function fakeCampaign(changes: Partial<Campaign> = {}, names = ['a', 'b'], settings = {}): Campaign {
  return {
    name: 'toy',
    seed: 1,
    samples: 200,
    prune: true,
    engine: 'auto',
    variants: ['base'],
    models: ['single-bit', 'all-registers'],
    targets: names.map((name) => ({
      name,
      hasVariants: true,
      recipe: async (variant) => fakeSpec(name, variant, settings),
    })),
    ...changes,
  };
}
