/** The guest's card wired straight to this process, with no host network between. */
import { EventEmitter, once } from 'node:events';
import type { Duplex } from 'node:stream';
import type { Image } from '../../image/index.js';
import { EXTRA_CHANNEL } from '../../qemu/process.js';
import { InfrastructureError } from '../../support/errors.js';
import { decode, encode, type Segment, TCP } from './frames.js';
import { WebGuest } from './guest.js';

const PATIENCE_MS = 20_000;
const MSS = 1460;

/** The host's end of a connection. It keeps the numbers, and leaves what to send and when to its user. */
export class TcpConnection {
  /** All that the guest has sent, also what was out of order. */
  readonly segments: Segment[] = [];
  received: Buffer = Buffer.alloc(0);
  finished = false;
  acknowledged = 0;
  window = 0xffff;

  constructor(
    readonly port: number,
    public sequence: number = 1,
  ) {}

  /** The next frame to send. */
  frame(flags: number, text = '', overrides: Partial<Segment> = {}): Buffer {
    const { port, sequence, acknowledged, window } = this;
    const data = Buffer.from(text, 'latin1');
    const mss = flags & TCP.syn ? MSS : undefined;
    this.sequence = (sequence + data.length + Number(Boolean(flags & (TCP.syn | TCP.fin)))) >>> 0;
    return encode({ port, guestPort: 80, sequence, acknowledged, flags, window, mss, data, ...overrides });
  }

  take(segment: Segment): void {
    const { flags, sequence, data } = segment;
    this.segments.push(segment);
    if (flags & TCP.syn) this.acknowledged = (sequence + 1) >>> 0;
    if (sequence !== this.acknowledged) return;
    this.received = Buffer.concat([this.received, data]);
    this.finished ||= Boolean(flags & TCP.fin);
    this.acknowledged = (sequence + data.length + (flags & TCP.fin)) >>> 0;
  }
}

export class Cable {
  /** Gets the frames that are for no connection. */
  onOther: ((frame: Buffer) => void) | undefined;
  readonly #connections = new Map<number, TcpConnection>();
  readonly #arrivals = new EventEmitter();
  #incoming: Buffer = Buffer.alloc(0);

  private constructor(
    readonly guest: WebGuest,
    private readonly channel: Duplex,
  ) {
    channel.on('data', (bytes: Buffer) => this.#receive(bytes));
  }

  static async plugInto(image: Image): Promise<Cable> {
    const guest = await WebGuest.boot(image, { netdev: `socket,fd=${EXTRA_CHANNEL}` });
    return new Cable(guest, guest.qemu.extraChannel);
  }

  connection(port: number, sequence?: number): TcpConnection {
    const connection = new TcpConnection(port, sequence);
    this.#connections.set(port, connection);
    return connection;
  }

  /** In one write, so that an idle guest finds all of them when it wakes. Each goes after its length. */
  send(frames: readonly Buffer[]): void {
    const prefix = ({ length }: Buffer): Buffer => Buffer.of(0, 0, length >> 8, length & 0xff);
    this.channel.write(Buffer.concat(frames.flatMap((frame) => [prefix(frame), frame])));
  }

  async until(isDone: () => boolean): Promise<void> {
    const signal = AbortSignal.timeout(PATIENCE_MS);
    while (!isDone()) {
      await once(this.#arrivals, 'frames', { signal }).catch(() => {
        throw new InfrastructureError(`the web server did not answer for ${PATIENCE_MS / 1000} seconds`);
      });
    }
  }

  #receive(bytes: Buffer): void {
    let rest = Buffer.concat([this.#incoming, bytes]);
    while (rest.length >= 4 && rest.length >= 4 + rest.readUInt32BE(0)) {
      const frame = rest.subarray(4, 4 + rest.readUInt32BE(0));
      const segment = decode(frame);
      const connection = segment && this.#connections.get(segment.port);
      if (connection) connection.take(segment);
      else this.onOther?.(frame);
      rest = rest.subarray(4 + frame.length);
    }
    this.#incoming = rest;
    this.#arrivals.emit('frames');
  }
}
