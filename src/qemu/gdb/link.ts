import type { Duplex } from 'node:stream';
import { InfrastructureError } from '../../support/errors.js';
import { Replies } from '../replies.js';

function checksum(payload: string): string {
  let sum = 0;
  for (let i = 0; i < payload.length; i++) sum += payload.charCodeAt(i);
  return (sum & 0xff).toString(16).padStart(2, '0');
}

/** A packet as it goes on the wire. A payload is Latin-1 text: one character a byte. */
export function frame(payload: string): string {
  return `$${payload}#${checksum(payload)}`;
}

/** Undoes escapes (`}` and the byte xor 0x20) and run lengths (`*` and a count). */
function expand(payload: string): string {
  let text = '';
  for (let i = 0; i < payload.length; i++) {
    if (payload[i] === '}') text += String.fromCharCode(payload.charCodeAt(++i) ^ 0x20);
    else if (payload[i] === '*') text += text.slice(-1).repeat(payload.charCodeAt(++i) - 29);
    else text += payload[i];
  }
  return text;
}

/**
 * The packet layer of GDB's remote protocol. Requests made in one tick leave in one write. It sends
 * no acknowledgements: QEMU takes the next packet as one, and any byte would stop a running guest.
 */
export class GdbLink {
  readonly replies = new Replies<string>();
  readonly #socket: Duplex;
  #incoming = '';
  #outgoing = '';
  #console = '';
  #resuming = false;
  #interrupted = false;
  #stopsAwaited = 0;

  constructor(socket: Duplex) {
    this.#socket = socket;
    socket.on('data', this.#receive);
  }

  request(payload: string): Promise<string> {
    if (this.#resuming) throw new Error(`packet ${payload.slice(0, 20)} sent while the guest runs`);
    this.#send(frame(payload));
    return this.replies.next();
  }

  /** A request that lets the guest run. It may follow others at once, but none may follow it. */
  async resume(payload: string): Promise<string> {
    const reply = this.request(payload);
    this.#resuming = true;
    this.#interrupted = false;
    this.#stopsAwaited++;
    try {
      return await reply;
    } finally {
      this.#resuming = false;
    }
  }

  /**
   * Stops a running guest. The pending `resume` gets the reply. The byte goes alone: after any other,
   * newer QEMUs stop the guest and never say so.
   */
  interrupt(): void {
    if (!this.isRunningFreely) return;
    this.#interrupted = true;
    this.#send('\x03');
  }

  /** The guest has been resumed and not interrupted, so QEMU may take any time to reply. */
  get isRunningFreely(): boolean {
    return this.#resuming && !this.#interrupted;
  }

  /** What the stub has printed since the last call. */
  takeConsole(): string {
    const text = Buffer.from(this.#console, 'hex').toString();
    this.#console = '';
    return text;
  }

  /** Gives up the connection, for another client to use. */
  release(): Duplex {
    this.#socket.off('data', this.#receive).pause();
    return this.#socket;
  }

  #send(text: string): void {
    if (this.#outgoing === '') process.nextTick(this.#flush);
    this.#outgoing += text;
  }

  readonly #flush = (): void => {
    this.#socket.write(this.#outgoing, 'latin1');
    this.#outgoing = '';
  };

  readonly #receive = (chunk: Buffer): void => {
    const text = this.#incoming + chunk.toString('latin1');
    let start = text.indexOf('$');
    while (start >= 0) {
      const end = text.indexOf('#', start);
      if (end < 0 || end + 3 > text.length) break;
      const payload = text.slice(start + 1, end);
      if (checksum(payload) === text.slice(end + 1, end + 3)) this.#accept(payload);
      else this.replies.fail(new InfrastructureError('a packet from the GDB stub has a wrong checksum'));
      start = text.indexOf('$', end + 3);
    }
    this.#incoming = start < 0 ? '' : text.slice(start);
  };

  #accept(payload: string): void {
    const kind = payload[0];
    // QEMU is exiting, and its exit tells why.
    if (kind === 'W' || kind === 'X') return;
    if (kind === 'O' && payload !== 'OK') {
      this.#console += payload.slice(1);
      return;
    }
    // A stop that was made through the monitor answers no request.
    if (kind === 'T' || kind === 'S') {
      if (this.#stopsAwaited === 0) return;
      this.#stopsAwaited--;
    }
    this.replies.deliver(/[}*]/.test(payload) ? expand(payload) : payload);
  }
}
