/** Runs faults under one engine, and checks the verdicts that could be the engine's own doing. */
import { isDeepStrictEqual } from 'node:util';
import { InfrastructureError } from '../../../support/errors.js';
import { ControlFailure } from '../../control.js';
import type { Fault, Injector, Verdict } from '../../types.js';
import type { ExternalGolden } from '../golden/golden.js';
import { forWarmEngine } from '../machine/launcher.js';
import { EXTERNAL_ENGINES, type ExternalEngine } from './engines.js';

/** A warm experiment is repeated in a new QEMU after this many, and then once in every period. */
const FIRST_CROSS_CHECK = 1000;
const CROSS_CHECK_PERIOD = 5000;

function difference(a: Verdict, b: Verdict): string | undefined {
  if (isDeepStrictEqual({ ...a, detail: '' }, { ...b, detail: '' })) return undefined;
  const describe = ({ outcome, cause, detectionLatency }: Verdict): string =>
    `${outcome} (${cause}${detectionLatency === undefined ? '' : ` after ${detectionLatency} instructions`})`;
  return `one fault gave ${describe(a)} and ${describe(b)}`;
}

export class ExternalInjector implements Injector {
  readonly #runner: ExternalEngine;
  #reference: ExternalEngine | undefined;
  #runs = 0;

  constructor(
    private readonly golden: ExternalGolden,
    readonly engine: Injector['engine'],
  ) {
    this.#runner = new EXTERNAL_ENGINES[engine](golden);
  }

  async run(fault: Fault): Promise<Verdict> {
    const verdict = await this.#runner.run(fault);
    // The guest is blamed for QEMU's death only if it does the same again.
    const unsteady = this.#runner.machine?.exit?.signal && difference(verdict, await this.#runner.run(fault));
    if (unsteady) throw new InfrastructureError(unsteady);
    if (this.engine === 'warm' && ++this.#runs % CROSS_CHECK_PERIOD === FIRST_CROSS_CHECK)
      await this.#crossCheck(fault, verdict);
    return verdict;
  }

  async close(): Promise<void> {
    await Promise.all([this.#runner.close(), this.#reference?.close()]);
  }

  /** Catches state that leaks from one experiment into the next and that a run with no fault never reads. */
  async #crossCheck(fault: Fault, verdict: Verdict): Promise<void> {
    const engine = forWarmEngine(this.golden).snapshots ? 'snapshot' : 'cold';
    const reference = new EXTERNAL_ENGINES[engine](this.golden);
    this.#reference = reference;
    const differs = difference(verdict, await reference.run(fault).finally(() => reference.close()));
    if (differs) throw new ControlFailure(`${differs}, under warm and under ${engine}`);
  }
}
