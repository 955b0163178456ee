import { createInterface } from 'node:readline';
import type { Duplex } from 'node:stream';
import { InfrastructureError } from '../support/errors.js';
import { Replies } from './replies.js';

interface Message {
  return?: unknown;
  error?: { desc: string };
}

/**
 * QEMU's machine protocol. It stays silent until the first command: after that QEMU sends two
 * events for each debugger stop, which a fast engine would rather not pay for.
 */
export class Qmp {
  readonly replies = new Replies<Message>();
  readonly #socket: Duplex;
  #negotiated: Promise<unknown> | undefined;

  constructor(socket: Duplex) {
    this.#socket = socket;
    createInterface({ input: socket })
      .on('line', (line) => this.#receive(line))
      .on('error', () => {}); // The process's exit tells why.
  }

  async execute<Result = unknown>(command: string, args: Record<string, unknown> = {}): Promise<Result> {
    this.#negotiated ??= this.#send('qmp_capabilities', {});
    await this.#negotiated;
    return (await this.#send(command, args)) as Result;
  }

  async #send(command: string, args: Record<string, unknown>): Promise<unknown> {
    this.#socket.write(`${JSON.stringify({ execute: command, arguments: args })}\n`);
    const reply = await this.replies.next();
    if (reply.error) throw new InfrastructureError(`QEMU refused ${command}: ${reply.error.desc}`);
    return reply.return;
  }

  #receive(line: string): void {
    let message: Message;
    try {
      message = JSON.parse(line);
    } catch {
      return; // A dying QEMU can leave half a line.
    }
    // Anything else is an event, and none is needed.
    if ('return' in message || message.error) this.replies.deliver(message);
  }
}
