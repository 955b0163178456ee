/** The web server's image in QEMU. It runs freely, apart from the pauses that the host asks for. */
import { setTimeout } from 'node:timers/promises';
import type { Image } from '../../image/index.js';
import { INFO_ADDRESS, INFO_GENERATIONS } from '../../image/layout.js';
import { MACHINE_ARGS, QEMU_BINARY } from '../../inject/bundled/index.js';
import type { Stop } from '../../qemu/gdb/client.js';
import { Qemu, type QemuOptions } from '../../qemu/process.js';
import { InfrastructureError } from '../../support/errors.js';

const IDLE_LIMIT_MS = 30_000;

export interface Network extends Pick<QemuOptions, 'env'> {
  /** The value of `-netdev`, without an id. */
  netdev: string;
}

/** The guest went down or stopped working. A repetition records that, with the requests that it cost. */
export class GuestFailure extends InfrastructureError {}

export class WebGuest {
  /** The stop that ends the current stretch of running. */
  #next: Promise<Stop>;
  #stopped = false;

  private constructor(
    readonly image: Image,
    readonly qemu: Qemu,
    private readonly console: Buffer[],
  ) {
    this.#next = this.#run();
  }

  /** Returns once the server is waiting for its first request. */
  static async boot(image: Image, { netdev, ...options }: Network): Promise<WebGuest> {
    const args = [
      [...MACHINE_ARGS, '-m', String(image.manifest.settings.memory), '-kernel', image.kernel],
      // The guest's clock, which QEMU's TCP shares, follows the host's while it idles. While it works
      // an instruction takes 16 ns, which is near what it takes QEMU, so time-outs keep their meaning.
      ['-accel', 'tcg', '-icount', 'shift=4,sleep=on'],
      ['-global', 'virtio-mmio.force-legacy=false', '-netdev', `${netdev},id=net`],
      // Newer QEMUs refuse a ring that is longer than the card's, and the driver's has RECEIVED_FRAMES.
      ['-device', 'virtio-net-device,netdev=net,bus=virtio-mmio-bus.0,rx_queue_size=1024'],
    ].flat();
    const console: Buffer[] = [];
    const qemu = await Qemu.start({
      binary: QEMU_BINARY,
      args,
      onSerial: (bytes) => console.push(bytes),
      // A server runs for as long as its clients take.
      runLimitSeconds: Number.POSITIVE_INFINITY,
      ...options,
    });
    const guest = new WebGuest(image, qemu, console);
    await qemu.closeOnFailure(() => guest.untilIdle());
    return guest;
  }

  monitor(command: string): Promise<string> {
    return this.qemu.qmp.execute<string>('human-monitor-command', { 'command-line': command });
  }

  async untilIdle(): Promise<void> {
    const deadline = performance.now() + IDLE_LIMIT_MS;
    while (!(await this.monitor('info registers')).includes('HLT=1')) {
      if (this.#stopped) await this.#stop();
      if (performance.now() > deadline) throw new InfrastructureError('the web server never became idle');
      await setTimeout(1);
    }
  }

  /** Does `work` on the stopped guest. It first has `runMs` to reach a breakpoint by itself. */
  async paused<Result>(work: () => Promise<Result>, runMs = 0): Promise<Result> {
    if (runMs) await Promise.race([this.#next, setTimeout(runMs)]);
    await this.#stop();
    try {
      return await work();
    } finally {
      this.#next = this.#run();
    }
  }

  /** How often each component has faulted, by its id, as the guest's kernel counts. */
  faultCounts(): Promise<number[]> {
    const { components } = this.image.manifest;
    return this.paused(async () => {
      const words = await this.qemu.gdb.readMemory(INFO_ADDRESS + INFO_GENERATIONS, 4 * components.length);
      return components.map(({ id }) => words.readUInt32LE(4 * id) - 1);
    });
  }

  close(): Promise<void> {
    return this.qemu.close();
  }

  #run(): Promise<Stop> {
    this.#stopped = false;
    const stop = this.qemu.gdb.continue();
    const note = (): void => {
      this.#stopped = true;
    };
    stop.then(note, note);
    return stop;
  }

  async #stop(): Promise<void> {
    this.qemu.gdb.interrupt();
    const stop = await this.#next;
    if (stop.reason !== 'shutdown') return;
    await this.qemu.drain();
    const said = Buffer.concat(this.console).toString('latin1').trim();
    throw new GuestFailure(`the ${this.image.variant} web server went down${said && `: ${said}`}`);
  }
}
