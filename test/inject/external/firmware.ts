/** Builds the guests that are written as ordinary firmware is. */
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
  return {
    ...shop,
    build,
    cortexM: (flags: string, script = 'link.ld') => build(`${arm} -nostdlib -T ${script} start.c ${flags}`),
    newlib: (flags: string) =>
      build(`${arm} --specs=rdimon.specs -Wl,--gc-sections -T newlib.ld startup.c ${flags}`),
  };
}
