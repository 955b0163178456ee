/** Controls are experiments whose result is known beforehand. One that fails puts earlier verdicts in doubt. */
import { InfrastructureError } from '../support/errors.js';
import type { Fault, Injector, Verdict } from './types.js';

/** A control runs after this many experiments, and from then on once in every `CONTROL_PERIOD`. */
const EARLY_CONTROLS = [4, 16, 64];
const CONTROL_PERIOD = 256;

/** Unlike other infrastructure errors it is never retried, as that would hide that verdicts may be wrong. */
export class ControlFailure extends InfrastructureError {
  override name = 'ControlFailure';
}

function requireUndetected({ instruction }: Fault, verdict: Verdict): Verdict {
  if (verdict.outcome === 'undetected') return verdict;
  throw new ControlFailure(
    `with no fault, a run that was stopped at instruction ${instruction} ended as ${verdict.outcome} (${verdict.cause})`,
  );
}

/**
 * Runs a `none` experiment before the first fault, and now and then between faults. Each stops where the next
 * fault does, and must end as the golden run did. So must every `none` fault that is asked for, but
 * `onPassed` does not count those.
 */
export function withControls(injector: Injector, onPassed: () => void = () => {}): Injector {
  let experiments = 0;
  const control = async (fault: Fault): Promise<Verdict> =>
    requireUndetected(fault, await injector.run(fault));
  return {
    engine: injector.engine,
    async run(fault) {
      if (fault.model === 'none') return control(fault);
      if (experiments % CONTROL_PERIOD === 0 || EARLY_CONTROLS.includes(experiments)) {
        await control({ model: 'none', instruction: fault.instruction, flips: [] });
        onPassed();
      }
      experiments++;
      return injector.run(fault);
    },
    close: () => injector.close(),
  };
}
