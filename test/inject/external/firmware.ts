/** Builds the guests that are written as ordinary firmware is. */
import { expect } from 'vitest';
import { withGuestFiles } from '../../../src/inject/external/machine/guest-files.js';
import { prepareTarget } from '../../../src/inject/prepare.js';
import { sweep } from '../../../src/inject/sweep.js';
import { workshop } from './guests.js';

export const THREE_ENDINGS = [
  { symbol: 'pass', outcome: 'ok' },
  { symbol: 'wrong', outcome: 'propagated' },
  { symbol: 'crashed', outcome: 'segfault' },
];

export function firmwareShop() {
  const shop = workshop('test/inject/external/fixtures/firmware');
  const built = new Map<string, Promise<string>>();
  /** Runs a compiler once for each command, and gives the name of its output. */
  const build = (command: string): Promise<string> => {
    const name = `guest${built.size}.elf`;
    if (!built.has(command))
      built.set(
        command,
        shop.run(`${command} -o ${name}`).then(() => name),
      );
    return built.get(command);
  };
  const arm = 'arm-none-eabi-gcc -mcpu=cortex-m3 -mthumb -O2 -g -Wl,--no-warn-rwx-segments';
  const bare = '-O2 -g -ffreestanding -nostdlib -Wl,--no-warn-rwx-segments';
  return {
    ...shop,
    build,
    prepared: async (target) => prepareTarget(await withGuestFiles(shop.recipe(target), shop.folder)),
    riscv: (flags: string) =>
      build(
        `riscv64-unknown-elf-gcc ${bare} -mcmodel=medany -fno-reorder-functions -Wl,-N,--no-relax,-Ttext=0x80000000 begin.S ${flags}`,
      ),
    cortexA: (flags: string) =>
      build(`arm-none-eabi-gcc ${bare} -mcpu=cortex-a15 -mthumb -Wl,-Ttext=0x40010000 begin.S ${flags}`),
    i386: (flags: string) =>
      build(
        `x86_64-linux-gnu-gcc ${bare} -m32 -mregparm=1 -static -fno-pie -no-pie -Wl,--build-id=none,-z,noexecstack,-Ttext-segment=0x100000 begin.S ${flags}`,
      ),
    cortexM: (flags: string, script = 'link.ld') => build(`${arm} -nostdlib -T ${script} start.c ${flags}`),
    newlib: (flags: string) =>
      build(`${arm} --specs=rdimon.specs -Wl,--gc-sections -T newlib.ld startup.c ${flags}`),
  };
}

/** How many faults ended in each outcome. */
export function tally(results: string[]): Record<string, number> {
  const counts = {};
  for (const result of results) counts[result.split(' ')[0]] = (counts[result.split(' ')[0]] ?? 0) + 1;
  return counts;
}

/** Each fault's "outcome cause". Every engine, and a replay, must give the very same verdicts. */
export async function agreedEndings(
  prepared,
  faults,
  slow = faults.length,
  engines = ['warm', 'snapshot', 'cold'],
): Promise<string[]> {
  const verdicts = async (some, engine) =>
    (await sweep(prepared, some, engine)).map(({ verdict }) => verdict);
  expect(prepared.engines).toEqual(expect.arrayContaining(engines));
  const warm = await verdicts(faults, 'auto');
  expect(await verdicts(faults, 'snapshot')).toEqual(warm);
  expect(await verdicts(faults.slice(0, slow), 'cold')).toEqual(warm.slice(0, slow));
  expect((await prepared.explain(faults[0])).verdict).toEqual(warm[0]);
  return warm.map(({ outcome, cause }) => `${outcome} ${cause}`);
}
