/** Shapes of interface that compile, and would lose something at a reboot unless the compiler acts or warns. */
import type { Reporter } from '../diagnostics.js';
import { carriesErrors, type Fn, type InterfaceModel, neverFails, ofKind } from '../model.js';
import type { Given } from './properties.js';

type CallShape = Pick<InterfaceModel, 'functions' | 'naming' | 'properties'>;

const takesName = (fn: Fn): boolean =>
  fn.parameters.some(({ role, transfer }) => role === 'value' && transfer?.extent === 'string');

/** Why a call might notice a descriptor that it does not name, in which case all must be rebuilt first. */
export function eagerReason({ functions, naming, properties }: CallShape): string | null {
  if (naming === 'none' || properties.recovery === 'Lazy') return null;
  if (properties.recovery === 'Eager') return 'desc_recovery is Eager';
  const creations = ofKind(functions, 'creation');
  const signs: [Fn | undefined, string][] = [
    [
      ofKind(functions, 'plain').find((fn) => !fn.interruptible),
      'names no descriptor, so it may look at any',
    ],
    [
      creations.find(
        (fn) => fn.subject === 'result' && fn.refusals?.some(({ code }) => code === 'SG_EEXIST'),
      ),
      'refuses what exists already',
    ],
    [creations.find(takesName), 'takes a string, which may have to be unique'],
    [
      ofKind(functions, 'neutral').find((fn) => properties.parent !== 'Solo' && !fn.cumulative),
      "may look at a descriptor's children",
    ],
  ];
  const [fn, why] = signs.find(([found]) => found) ?? [];
  return fn ? `${fn.name} ${why}` : null;
}

export function checkResults(functions: Fn[], report: Reporter): void {
  for (const fn of functions) {
    if (carriesErrors(fn) || fn.onError !== undefined || neverFails(fn)) continue;
    report.add(
      'no-error-result',
      fn,
      `${fn.name} returns ${fn.result.text}, so a caller can take a failure of the stub for an answer`,
      `return int; or add sm_on_error(${fn.name}, 0); and have callers test sg_last_error()`,
    );
  }
}

/** A replay that would block returns at once, so it would make nothing. */
export function checkBlocking(blockers: Iterable<Fn>, report: Reporter): void {
  for (const fn of ofKind([...blockers], 'creation')) {
    report.add(
      'blocking-creation',
      fn,
      `${fn.name} may block, and a descriptor cannot be rebuilt if its replay does`,
      'wait in one function, and create in another that takes what the first returned',
    );
  }
}

/** The server's ids change at a reboot, so they cannot name what is meant to outlive one. */
export function checkResourceKeys(
  { functions, naming, properties }: CallShape,
  given: Given,
  report: Reporter,
): void {
  const creations = ofKind(functions, 'creation');
  for (const fn of functions.filter(({ key }) => key)) {
    if (fn.kind !== 'creation' || naming !== 'handle') {
      const hint =
        'put it on a creation function that returns an id; a name that clients give is a key already';
      report.add('bad-annotation', fn, `${fn.name} cannot take a desc_key`, hint);
    } else if (!properties.resourceData) {
      const message = `${fn.name} takes a desc_key, but resc_has_data is not set`;
      report.add('contradictory-properties', fn, message, 'set resc_has_data = true');
    }
  }
  if (!properties.resourceData || properties.resourceNamed || naming !== 'handle') return;
  if (creations.some((fn) => fn.key || takesName(fn))) return;
  report.add(
    'unstable-key',
    given.resourceData ?? {},
    "the server's ids change at a reboot, so resource data that is kept under one is lost",
    `end the parameters of ${creations[0]?.name} with desc_key(uint32_t key) and keep the data under that; ` +
      'if no id is a key, set resc_is_named = true',
  );
}
