/** Finds, by their names, the functions that an image reaches only when something has gone wrong. */
import { externalSpec, loadProgram, type Rule } from '../inject/external/index.js';
import { UserError } from '../support/errors.js';
import type { Elf } from '../symbols/elf.js';
import { listFunctions } from '../symbols/names.js';
import { type DraftTarget, type Reasoned, targetOf, tryDraft } from './draft.js';

interface HandlerKind {
  names: RegExp;
  outcome: Rule['outcome'];
  reason: string;
}

/** Failures come first, so that a function which shares its address with one is never called safe. */
const KINDS: readonly HandlerKind[] = [
  {
    names:
      /^_*((hard|bus|usage|secure)_?fault|mem_?manage|default)_?handler$|^((hard|bus|usage)_fault|mem_manage|dummy_handler)_default$|^z_arm_fault$|^(on_)?crash(ed)?$/i,
    outcome: 'segfault',
    reason: 'By their names, these handle faults of the processor.',
  },
  {
    names: /^(test_|on_)?(fail(ed|ure)?|wrong|mismatch)$/i,
    outcome: 'propagated',
    reason: 'By their names, these report a wrong result.',
  },
  {
    names:
      /^_*(assert(_func|_fail(ed|ure)?|_panic|_post_action)?|vAssertCalled|abort|stack_chk_fail|(core_)?panic|fih_panic_loop|rust_begin_unwind|error_handler|z_fatal_error|k_sys_fatal_error_handler|vApplicationStackOverflowHook|(enter_)?safe_?(state|stop))$/i,
    outcome: 'safe-stop',
    reason:
      'By their names, these stop the firmware once it has noticed a fault. If one only checks the result of a test, make it propagated.',
  },
];

/** Under attack, only the goal is a wrong result. */
const REFUSES = { outcome: 'safe-stop', reason: 'By their names, these turn an attack away.' } as const;

const MAX_OF_A_KIND = 8;

/** What it means to reach a function of this name, if that is a failure. */
export function handlerOutcome(name: string): Rule['outcome'] | undefined {
  return KINDS.find(({ names }) => names.test(name))?.outcome;
}

/** `draft` has its ok verdict already. A function that a run with no fault reaches is left out. */
export async function findHandlers(elf: Elf, draft: DraftTarget): Promise<Reasoned<Rule[]>[]> {
  const inlined = new Set(listFunctions(elf).flatMap(({ name, reliable }) => (reliable ? [] : name)));
  const { markers } = loadProgram(externalSpec(targetOf(draft), draft.folder));
  const taken = new Set(markers.flatMap((place) => place?.addresses ?? []));
  const hasGoal = targetOf(draft).verdicts?.some(({ goal }) => goal);
  const found = KINDS.map((kind) => {
    const { names, outcome, reason } =
      hasGoal && kind.outcome === 'propagated' ? { ...kind, ...REFUSES } : kind;
    const content: Rule[] = [];
    for (const { name, address, kind } of elf.symbols) {
      if (kind === 'object' || !names.test(name) || inlined.has(name) || taken.has(address)) continue;
      if (elf.symbols.filter((symbol) => symbol.name === name).length > 1) continue;
      taken.add(address);
      if (content.length < MAX_OF_A_KIND) content.push({ symbol: name, outcome });
    }
    return { content, reason, guess: true };
  });
  for (;;) {
    const { ending } = await tryDraft({ ...draft, verdicts: [...draft.verdicts, ...found] });
    if (ending?.outcome === 'ok') return found.filter(({ content }) => content.length > 0);
    const kind = found.find(({ content }) => content.some(({ symbol }) => symbol === ending?.cause));
    if (!kind) throw new UserError(`the image ends differently from one run to the next: it ${ending?.text}`);
    kind.content = kind.content.filter(({ symbol }) => symbol !== ending?.cause);
  }
}
