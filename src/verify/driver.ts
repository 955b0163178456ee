/** Runs call sequences in the real guest. It boots once, and starts each sequence from a copy of its memory. */
import type { Image } from '../image/index.js';
import {
  BundledMachine,
  type BundledTarget,
  causeName,
  classify,
  describeFault,
  imageSpecOf,
  openTarget,
  type Probe,
  RamCopy,
  readRole,
} from '../inject/bundled/index.js';
import { ScratchFile } from '../qemu/scratch-file.js';
import { UserError } from '../support/errors.js';
import { sourceLines } from '../symbols/lines.js';
import { buildDriverImage, DRIVER, type DriverPlan, WORKER_ENTRY } from './driver-image.js';
import { MAX_STEPS } from './script.js';
import type { Answers, Sequence } from './sequence.js';

/** The boot may take this many instructions, and so may each call or reboot of a sequence on average. */
const BOOT_INSTRUCTIONS = 400e6;
const STEP_INSTRUCTIONS = 2e6;

interface BootedDriver {
  machine: BundledMachine;
  start: RamCopy;
  /** The physical address of the script. */
  script: number;
}

export class SequenceDriver {
  /** How many sequences it has run. */
  runs = 0;
  readonly #target: BundledTarget;
  readonly #ram = new ScratchFile('memory');
  #booted: BootedDriver | undefined;

  private constructor(
    readonly plan: DriverPlan,
    image: Image,
  ) {
    this.#target = openTarget(imageSpecOf(image));
  }

  /** Builds the image. QEMU starts with the first sequence. */
  static async build(plan: DriverPlan, variant: string): Promise<SequenceDriver> {
    return new SequenceDriver(plan, await buildDriverImage(plan, variant));
  }

  /** The guest's number for each worker thread. */
  get threadNumbers(): number[] {
    return this.#target.manifest.threads.filter(({ entry }) => entry === WORKER_ENTRY).map(({ id }) => id);
  }

  /** The guest's number for each client component. */
  get clientNumbers(): number[] {
    return this.plan.clients.map((client) => this.#numberOf(client));
  }

  async run(sequence: Sequence): Promise<Answers> {
    this.#booted ??= await this.#boot();
    const { machine, start, script } = this.#booted;
    const { layout } = this.plan;
    const { tickInstructions, spinTicks } = this.#target.manifest.settings;
    const steps = sequence.reduce((sum, { repeat }) => sum + repeat, 0);
    // There is room for a spinning call to be caught, however long the composition lets it run.
    const budgetTicks = Math.ceil((steps * STEP_INSTRUCTIONS) / tickInstructions) + 2 * spinTicks;
    const bytes = layout.encode(sequence);
    start.restore();
    this.#ram.write(bytes, script);
    await machine.command({ mode: 'ticking', budgetTicks });
    const probe = await machine.run();
    this.runs++;
    this.#ram.read(bytes, script);

    const answers: Answers = { calls: layout.decode(sequence, bytes) };
    if (probe?.ending !== 'passed')
      answers.abort = { at: layout.current(bytes), how: this.#describeAbort(probe) };
    if (probe?.faulted) answers.fault = this.#faultOf(probe);
    // These leave state that is not in memory.
    if (!probe || probe.ending === 'panic') await this.#shutDown();
    return answers;
  }

  /** `file:line` of an address in a component, if its debug information has one. */
  async sourceOf(component: string, address: number): Promise<string | undefined> {
    const elf = readRole(this.#target.recipe, `symbols:${this.#numberOf(component)}`);
    const [found] = await sourceLines(elf, [BigInt(address)]);
    return found?.file ? `${found.file}:${found.line}` : undefined;
  }

  async close(): Promise<void> {
    await this.#shutDown();
    this.#ram.close();
  }

  #numberOf(component: string): number {
    return this.#target.manifest.components.findIndex(({ name }) => name === component);
  }

  async #boot(): Promise<BootedDriver> {
    const target = this.#target;
    const bootTicks = Math.ceil(BOOT_INSTRUCTIONS / target.manifest.settings.tickInstructions) + 1;
    const machine = await BundledMachine.boot(target, { ram: this.#ram, bootTicks });
    return machine.qemu.closeOnFailure(async () => {
      const probe = await machine.probe();
      if (probe.stop !== 'window') {
        const { cause, detail } = classify(target, probe.stop && probe);
        throw new UserError(`"${target.component.name}" does not start: ${detail || cause}`);
      }
      const elf = readRole(target.recipe, `symbols:${this.#numberOf(DRIVER)}`);
      const symbol = elf.symbols.find(({ name }) => name === 'script');
      if (symbol?.size !== this.plan.layout.bytes(MAX_STEPS))
        throw machine.astray('has a script of another layout');
      const start = new RamCopy(this.#ram, target.at.kernel_writable);
      start.take(probe);
      return { machine, start, script: await machine.physicalAddress(Number(symbol.address)) };
    });
  }

  async #shutDown(): Promise<void> {
    const booted = this.#booted;
    this.#booted = undefined;
    await booted?.machine.qemu.close();
  }

  #describeAbort(probe: Probe | undefined): string {
    if (probe?.ending === 'crashed') return describeFault(this.#target, probe.lastFault());
    if (probe?.ending === 'deadlock') return 'every thread blocks';
    if (probe?.ending === 'over-budget') return 'it runs without end';
    const { cause, detail } = classify(this.#target, probe);
    return detail || cause;
  }

  #faultOf(probe: Probe): Answers['fault'] {
    const events = probe.events();
    const [first = probe.lastFault()] = events;
    const component = this.#target.manifest.components[first.component];
    const again = events.findIndex(({ kind }, index) => kind === 'fault' && index > 0);
    const last = events
      .slice(0, Math.max(again, 0))
      .findLast(({ kind }) => kind === 'replay' || kind === 'retry');
    return {
      component: component?.name ?? '',
      cause: causeName(first.detail),
      address: first.value,
      replayed:
        last?.kind === 'replay' && last.component === first.component
          ? component?.functions[last.detail]
          : undefined,
    };
  }
}
