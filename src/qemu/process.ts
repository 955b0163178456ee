import type { Duplex } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import { execa } from 'execa';
import { InfrastructureError } from '../support/errors.js';
import { requireTool } from '../support/tools.js';
import { type BootFile, withOpenFiles, withRoleNames } from './boot-files.js';
import { Gdb } from './gdb/client.js';
import { GdbLink } from './gdb/link.js';
import { pluginLoadError } from './plugin/load-error.js';
import { Qmp } from './qmp.js';
import { judgeOfWaits, type Patience, watchForFreezes } from './watchdog.js';

export interface QemuOptions extends Patience {
  /** `qemu-system-i386`. */
  binary: string;
  /** The machine, its memory and what it boots. It has no device that these do not ask for. */
  args: readonly string[];
  /** The files that `args` names, as `withFixedNames` lists them. */
  files?: readonly BootFile[];
  /** Receives the output of the first serial port. */
  onSerial?: (bytes: Buffer) => void;
  /** Sends it to the end of this file instead, which never makes the guest wait for the host. */
  serialFile?: string;
  /**
   * Leaves out the machine protocol, whose thread QEMU wakes several times at every stop. Then `qmp`
   * must not be used, and the guest must never halt: using no processor time counts as a freeze.
   */
  withoutQmp?: boolean;
  /** Added to its environment. */
  env?: Record<string, string>;
}

/** A descriptor that `args` may name. Its other end is `extraChannel`. */
export const EXTRA_CHANNEL = 6;

/** QEMU ended without being asked to. */
export class QemuExit extends InfrastructureError {
  readonly exitCode: number | undefined;
  readonly signal: string | undefined;
  /** The end of what it printed. */
  readonly stderr: string;

  constructor(exitCode: number | undefined, signal: string | undefined, stderr: string) {
    const how = signal ? `was ended by ${signal}` : `exited with status ${exitCode}`;
    super(`QEMU ${how}${stderr ? `: ${stderr}` : ''}`);
    this.exitCode = exitCode;
    this.signal = signal;
    this.stderr = stderr;
  }
}

const STDERR_KEPT = 2000;

/** The channels are inherited socket pairs: no other process can connect, and none has a name to leave behind. */
const FIXED_ARGS: readonly string[] = [
  ['-nodefaults', '-no-user-config', '-display', 'none', '-S'],
  ['-action', 'reboot=shutdown,shutdown=pause'],
  ['-chardev', 'socket,id=superglue-gdb,fd=3', '-gdb', 'chardev:superglue-gdb'],
  ['-serial', 'chardev:superglue-serial'],
].flat();
const QMP_ARGS = ['-chardev', 'socket,id=superglue-qmp,fd=4', '-qmp', 'chardev:superglue-qmp'];

/** A value inside one of QEMU's comma-separated options. */
export function optionValue(text: string): string {
  return text.replaceAll(',', ',,');
}

/** One QEMU process. If it dies or freezes, all that waits on it gets an InfrastructureError. */
export class Qemu {
  readonly gdb: Gdb;
  readonly qmp: Qmp;
  readonly extraChannel: Duplex;
  readonly pid: number | undefined;
  /** While set, it receives standard error, which is where QEMU logs. */
  onLog: ((bytes: Buffer) => void) | undefined;
  readonly #kill: () => void;
  readonly #exited: Promise<void>;
  #stderr = '';
  #bytesReceived = 0;

  /** Starts QEMU, stopped before the guest's first instruction. */
  static async start(options: QemuOptions): Promise<Qemu> {
    const qemu = new Qemu(options);
    try {
      await qemu.closeOnFailure(() => qemu.gdb.describe());
    } catch (error) {
      throw (error instanceof QemuExit && pluginLoadError(options.binary, error.stderr)) || error;
    }
    return qemu;
  }

  private constructor(options: QemuOptions) {
    const { binary, args, files = [], onSerial, serialFile, env, withoutQmp } = options;
    const judge = judgeOfWaits(options);
    const sink = serialFile ? `file,append=on,path=${optionValue(serialFile)}` : 'socket,fd=5';
    const devices = [
      ...FIXED_ARGS,
      ...(withoutQmp ? [] : QMP_ARGS),
      '-chardev',
      `${sink},id=superglue-serial`,
    ];
    // The kernel kills it when the runner dies. Detached, it does not get a terminal's Ctrl-C first.
    const command = ['--pdeathsig', 'KILL', requireTool(binary), ...devices, ...args];
    const child = withOpenFiles(files, (descriptors) =>
      execa(requireTool('setpriv'), command, {
        // execa's types know descriptors up to 9 only, but it takes any.
        stdio: ['ignore', 'ignore', 'pipe', 'pipe', 'pipe', 'pipe', 'pipe', ...(descriptors as 9[])],
        env,
        encoding: 'buffer',
        buffer: false,
        reject: false,
        detached: true,
      }),
    );
    const [stderr, gdb, qmp, serial] = child.stdio.slice(2) as unknown as [Duplex, Duplex, Duplex, Duplex];
    this.extraChannel = child.stdio.at(EXTRA_CHANNEL) as unknown as Duplex;
    this.pid = child.pid;
    this.#kill = () => {
      // If QEMU was started through a wrapper script, it is the script's child and in its process group.
      if (child.pid === undefined || child.exitCode !== null || child.signalCode !== null) return;
      try {
        process.kill(-child.pid, 'SIGKILL');
      } catch {
        // It has just ended, and Node has not said so yet.
      }
    };
    this.gdb = new Gdb(new GdbLink(gdb));
    this.qmp = new Qmp(qmp);
    for (const stream of [stderr, gdb, qmp, serial, this.extraChannel]) stream.on('error', () => {});
    serial.on('data', (bytes: Buffer) => {
      this.#bytesReceived += bytes.length;
      onSerial?.(bytes);
    });
    stderr.on('data', (bytes: Buffer) => {
      this.#bytesReceived += bytes.length;
      if (this.onLog) this.onLog(bytes);
      else this.#stderr = (this.#stderr + bytes.toString()).slice(-STDERR_KEPT);
    });
    const watchdog = watchForFreezes(
      { pid: child.pid, link: this.gdb.link, qmp: withoutQmp ? undefined : this.qmp },
      judge,
      (error) => this.#fail(error),
    );
    this.#exited = child.then(({ exitCode, signal }) => {
      clearInterval(watchdog);
      const said = this.#stderr.replace(/^.*icount sleep disabled.*$/gm, '').trim();
      this.#fail(new QemuExit(exitCode, signal, withRoleNames(said, files)));
    });
  }

  /** Once the guest has stopped: waits until all its serial output and log have been handed over. */
  async drain(): Promise<void> {
    // They are in the sockets already, and the event loop polls between any two immediates.
    for (let before = -1; before !== this.#bytesReceived; ) {
      before = this.#bytesReceived;
      await setImmediate();
      await setImmediate();
    }
  }

  /** Guest instructions so far. Needs `-icount`. */
  async instructionCount(): Promise<number> {
    return (await this.qmp.execute<{ icount: number }>('query-replay')).icount;
  }

  /** For setting up: QEMU stays only if `work` succeeds. */
  async closeOnFailure<Result>(work: () => Promise<Result>): Promise<Result> {
    try {
      return await work();
    } catch (error) {
      await this.close();
      throw error;
    }
  }

  async close(): Promise<void> {
    this.#fail(new InfrastructureError('QEMU was closed'));
    await this.#exited;
  }

  #fail(error: InfrastructureError): void {
    this.gdb.link.replies.fail(error);
    this.qmp.replies.fail(error);
    this.#kill();
  }
}
