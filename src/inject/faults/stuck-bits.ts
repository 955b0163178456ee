/** A stuck bit needs a plugin that slows QEMU down, so only the experiments that have one get such a QEMU. */
import { StuckBit } from '../../qemu/plugin/stuck-bit.js';
import type { Fault, Injector } from '../types.js';
import { FAULT_MODELS } from './models.js';

const needsHolding = ({ model }: Fault): boolean => FAULT_MODELS[model].holdsBit;

/** `qemu` is the program's name. `work` is given a StuckBit if the fault needs one. */
export async function withStuckBit<Result>(
  qemu: string,
  fault: Fault,
  work: (stuckBit: StuckBit | undefined) => Promise<Result>,
): Promise<Result> {
  const stuckBit = needsHolding(fault) ? await StuckBit.open(qemu) : undefined;
  return work(stuckBit).finally(() => stuckBit?.close());
}

/** Opens another injector in place of the current one whenever the faults begin or cease to need the plugin. */
export async function openHoldingInjector(
  qemu: string,
  open: (stuckBit: StuckBit | undefined) => Promise<Injector>,
): Promise<Injector> {
  let stuckBit: StuckBit | undefined;
  let current: Injector | undefined = await open(undefined);
  let closed = false;
  async function closeCurrent(): Promise<void> {
    const [injector, plugin] = [current, stuckBit];
    current = stuckBit = undefined;
    await injector?.close();
    plugin?.close();
  }
  return {
    engine: current.engine,
    async run(fault) {
      // A control stays on the machine that it is to check.
      const fits = fault.model === 'none' || needsHolding(fault) === (stuckBit !== undefined);
      if (current && fits) return current.run(fault);
      await closeCurrent();
      stuckBit = needsHolding(fault) ? await StuckBit.open(qemu) : undefined;
      const opened = await open(stuckBit);
      current = opened;
      // Closed while QEMU was starting: the experiment now fails, and leaves nothing running.
      if (closed) await closeCurrent();
      return opened.run(fault);
    },
    close() {
      closed = true;
      return closeCurrent();
    },
  };
}
