/** What the golden run shows about the verdicts: which accesses are in order, and which verdicts cannot fire. */
import { ARCHITECTURES } from '../../../qemu/architectures.js';
import { UserError } from '../../../support/errors.js';
import { describeUnknown } from '../../../support/suggest.js';
import { type Launcher, launch, withMachine } from '../machine/launcher.js';
import type { ExternalMachine } from '../machine/machine.js';
import { inputNote, unwatchedNote } from '../messages/golden-notes.js';
import type { Program } from '../target/program.js';
import {
  type AllowedRange,
  allowAccesses,
  deviceRanges,
  imageRanges,
  learntRanges,
  merged,
  stackRanges,
} from '../verdict/access-map.js';
import { JudgedRun } from '../verdict/classify.js';
import type { FinalState } from '../verdict/final-state.js';
import type { UncountedPlace } from '../verdict/place-counter.js';

/** What `event: bad-access` allows: the image, the devices, the stack, and whatever else the golden run touches. */
export async function learnAccesses(launcher: Launcher, limit: number): Promise<AllowedRange[] | undefined> {
  const { program, spaces } = launcher;
  if (!program.settings.verdicts.some(({ event }) => event === 'bad-access')) return undefined;
  if (program.files.length === 0)
    throw new UserError('event: bad-access needs an ELF file in symbols, to know the image');
  return withMachine(launch(launcher), async (machine) => {
    const { gdb, plugin } = machine;
    const name = ARCHITECTURES[program.settings.arch].stackPointer;
    const pointers = [await gdb.readRegister(name)];
    const known = [...imageRanges(program.files), ...deviceRanges(await gdb.monitor('info mtree -f'))];
    allowAccesses(plugin, merged(known));
    plugin.set({ learningAccesses: 1 });
    await new JudgedRun(machine, program, spaces).finish(limit);
    if (!machine.exit) pointers.push(await gdb.readRegister(name));
    const learnt = learntRanges(plugin);
    return merged([...known, ...learnt, ...stackRanges(program.files, pointers, learnt)]);
  });
}

function refuseUnreadable(
  { gdb, exit }: ExternalMachine,
  { settings }: Program,
  { values }: FinalState,
): void {
  for (const [index, { memory, register }] of settings.verdicts.entries()) {
    if (!(memory ?? register) || values[index] !== undefined) continue;
    const names = gdb.description.registers.slice(0, 40).map(({ name }) => name);
    const why = exit
      ? 'the guest ends QEMU, so nothing can be compared afterwards. Make an earlier place the ok verdict'
      : register
        ? describeUnknown('register', register, names)
        : `${memory} is not mapped at the end of the golden run`;
    throw new UserError(`verdicts[${index}]: ${why}`);
  }
}

/** With paging, other programs run at a verdict's address as a matter of course, so only the account has those. */
export function uncountedWarnings({ markers }: Program, uncounted: readonly UncountedPlace[]): string[] {
  return uncounted.flatMap(({ index, space, times }) => {
    const place = markers[index];
    if (!place || space !== 0n) return [];
    return `verdicts[${index}]: the golden run passes the address of ${place.text} ${times === 1 ? 'once' : `${times} times`} uncounted, as the code there is not ${place.file?.name}'s. If it is, set address-space: any`;
  });
}

/** The machine is at the golden run's ending. */
export function goldenWarnings(machine: ExternalMachine, program: Program, final: FinalState): string[] {
  refuseUnreadable(machine, program, final);
  const { plugin, guestIo } = machine;
  const { verdicts } = program.settings;
  const warnings: string[] = [];
  const about = (index: number, text: string): void =>
    void (index >= 0 && warnings.push(`verdicts[${index}]: ${text}`));
  const unwatched = unwatchedNote(machine, program);
  if (plugin.get('outputLength') === 0n) {
    const text =
      'the golden run prints nothing after start, so output: differs cannot tell a wrong result from a right one';
    about(
      verdicts.findIndex(({ output }) => output),
      unwatched ? `${text}. ${unwatched}` : text,
    );
  }
  if (plugin.get('reboots') > 0n) {
    about(
      verdicts.findIndex(({ event }) => event === 'bad-access'),
      'the golden run resets, and no access is checked after a reset',
    );
  }
  const input = inputNote(machine, program);
  if (input) warnings.push(`the golden run ends before all the input is typed. ${input}`);

  const canExit = guestIo.semihosting || plugin.get('exitDeviceCount') > 0n;
  const exits = verdicts.findIndex(({ exit, outcome }) => exit !== undefined && outcome !== 'ok');
  if (!canExit)
    about(
      exits,
      'this machine has neither semihosting nor an exit device, so it cannot exit with a status. On a PC, add -device isa-debug-exit',
    );
  return warnings;
}
