/**
 * Counts the guest's instructions a request, exactly. Under `ab` the count moves with how packets happen
 * to bunch. Here the same exchange is played in lockstep with the guest, whose clock is stopped.
 */
import type { Image } from '../../image/index.js';
import { InfrastructureError } from '../../support/errors.js';
import { readElf } from '../../symbols/elf.js';
import type { Load } from './ab.js';
import { Cable, type TcpConnection } from './cable.js';
import { TCP } from './frames.js';
import type { WebGuest } from './guest.js';

/** Of `tick_instructions` in the kernel's `struct config`. */
const TICK_OFFSET = 24;
/** More than there are sockets, so that every page table and buffer is in place. */
const WARM_UP_REQUESTS = 140;
const COUNTED_REQUESTS = 260;
const FIRST_PORT = 40_000;

/** The kernel sets the timer again at each tick, and a count of 0 leaves it off. */
async function stopClock(guest: WebGuest): Promise<void> {
  const { kernel, manifest } = guest.image;
  const { gdb } = guest.qemu;
  const at = Number(readElf(kernel).symbols.find(({ name }) => name === 'config')?.address) + TICK_OFFSET;
  await guest.paused(async () => {
    if ((await gdb.readMemory(at, 4)).readUInt32LE() !== manifest.settings.tickInstructions) {
      throw new Error("TICK_OFFSET does not match the kernel's struct config");
    }
    await gdb.writeMemory(at, Buffer.alloc(4));
  });
}

/** Sends on every connection, and waits until each has its answer and the guest has nothing left to do. */
async function exchange(
  cable: Cable,
  connections: TcpConnection[],
  flag: number,
  framesOf: (connection: TcpConnection) => Buffer[],
): Promise<void> {
  const before = connections.map(({ segments }) => segments.length);
  cable.send(connections.flatMap(framesOf));
  await cable.until(() =>
    connections.every(({ segments }, index) =>
      segments.slice(before[index]).some(({ flags }) => flags & flag),
    ),
  );
  await cable.guest.untilIdle();
}

async function playRound(
  cable: Cable,
  connections: TcpConnection[],
  path: string,
  body: Buffer,
): Promise<void> {
  const request = `GET ${path} HTTP/1.0\r\nHost: 127.0.0.1:${FIRST_PORT}\r\nUser-Agent: ApacheBench/2.3\r\nAccept: */*\r\n\r\n`;
  await exchange(cable, connections, TCP.syn, (each) => [each.frame(TCP.syn)]);
  await exchange(cable, connections, TCP.psh, (each) => [
    each.frame(TCP.ack),
    each.frame(TCP.ack | TCP.psh, request),
  ]);
  while (!connections.every(({ finished }) => finished)) {
    await exchange(cable, connections, TCP.psh, (each) => [each.frame(TCP.ack)]);
  }
  await exchange(cable, connections, TCP.ack, (each) => [each.frame(TCP.ack), each.frame(TCP.ack | TCP.fin)]);
  if (
    !connections.every(({ received }) => received.subarray(received.indexOf('\r\n\r\n') + 4).equals(body))
  ) {
    throw new InfrastructureError(
      `the ${cable.guest.image.variant} web server gave a wrong body for ${path}`,
    );
  }
}

export async function meterInstructions(
  image: Image,
  { concurrency, path }: Omit<Load, 'requests'>,
  body: Buffer,
): Promise<number> {
  const cable = await Cable.plugInto(image);
  let port = FIRST_PORT;
  const play = async (requests: number): Promise<number> => {
    const rounds = Math.ceil(requests / concurrency);
    for (let round = 0; round < rounds; round++) {
      await playRound(
        cable,
        Array.from({ length: concurrency }, () => cable.connection(port++)),
        path,
        body,
      );
    }
    return rounds * concurrency;
  };
  try {
    await stopClock(cable.guest);
    await play(WARM_UP_REQUESTS);
    const before = await cable.guest.qemu.instructionCount();
    const requests = await play(COUNTED_REQUESTS);
    return ((await cable.guest.qemu.instructionCount()) - before) / requests;
  } finally {
    await cable.guest.close();
  }
}
