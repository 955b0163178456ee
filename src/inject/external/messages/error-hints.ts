/** For each way in which a golden run is refused, the key of the target that would most likely help. */
import type { QemuExit } from '../../../qemu/process.js';
import { UserError } from '../../../support/errors.js';
import { sectionAt } from '../../../symbols/elf.js';
import { sourceLines } from '../../../symbols/lines.js';
import type { CodePlace, Program } from '../target/program.js';
import type { EventName, GuestEvent } from '../verdict/event.js';

const CHECK_BOARD = 'Check machine, cpu and memory: the guest may be built for another board.';

/** By what QEMU says when it does not start. The first that matches is given. */
const START_HINTS: readonly [RegExp, string][] = [
  [
    /PVH ELF Note|Cannot load x86-64 image|invalid kernel header|too old to load/,
    'On x86, kernel takes a 32-bit multiboot, PVH or Linux image. For multiboot2 or a 64-bit ELF file, as Composite ' +
      "has, give a bootable ISO as cdrom (Composite's build makes cos.iso), and the ELF file as symbols.",
  ],
  [/unsupported machine type/, 'Set machine to one of the boards that QEMU lists with -machine help.'],
  [
    /CPU (model|type)|This board can(not| only) be used with/i,
    'Leave cpu out, or set it to one that QEMU lists with -cpu help.',
  ],
  [
    /RAM size|cannot set up guest memory|not enough memory|too large to fit/i,
    'Change memory, or leave it out.',
  ],
  [
    /ROM regions|overlap/i,
    'Two files are loaded at one address. Drop one of kernel, bios and the loaders in qemu-args, or set bios: none.',
  ],
  [
    /[Cc]ould not (load|open)|No such file/,
    "Check kernel, bios and the files in qemu-args. Their paths start at the campaign file's folder.",
  ],
  [/./, 'Check machine and qemu-args.'],
];

export function startError(exit: QemuExit): UserError {
  const said = exit.stderr || exit.message;
  const hint = START_HINTS.find(([pattern]) => pattern.test(said))?.[1];
  return new UserError(`QEMU cannot start it: ${said}\n${hint}`);
}

/** The guest ran out of memory if it says so. Composite's stock capability manager only asserts. */
function memoryHint({ settings }: Program, output: string): string | undefined {
  const memory = Number(settings.args[settings.args.indexOf('-m') + 1]);
  if (settings.preset === 'composite' && memory < 3072 && /assert error|BUG @|failed at/.test(output)) {
    return "If the system has Composite's stock capability manager, which takes 2 GiB, set memory: 3072.";
  }
  return /out of memory|not enough memory|no memory|ENOMEM/i.test(output) ? 'Raise memory.' : undefined;
}

/** For a `start` that is not reached. `ranOtherCode`: its address did run, but not with the file's code in memory. */
export function startHint(program: Program, start: CodePlace, ranOtherCode: boolean, output: string): string {
  const memory = memoryHint(program, output);
  if (memory) return memory;
  if (program.settings.preset === 'composite' && output.trim() === '') {
    return 'Composite printed nothing, so the boot loader probably could not load its kernel. Raise memory: a kernel for 8 processors needs about 800 MiB to load.';
  }
  if (program.settings.startHit && !ranOtherCode)
    return 'Give start a lower hit, or set it to another place.';
  if (!start.file || start.file.booted) return `Set start to a place that the guest runs. ${CHECK_BOARD}`;
  const key = program.settings.component ? 'component' : 'symbols';
  const rebuilt = `set ${key} to the ELF file that the image was made from`;
  return ranOtherCode
    ? `Other code ran at that address, so ${start.file.name} is probably from another build: ${rebuilt}. If the guest changes its own code, set address-space: any.`
    : `Set start to a place that the guest runs or, if ${start.file.name} is from another build, ${rebuilt}.`;
}

/** Verdicts that would take the guest's present state for its normal end. */
async function okVerdicts({ files }: Program, { pc }: GuestEvent, output: string): Promise<string[]> {
  const lastLine = output.trim().split('\n').at(-1)?.trim().slice(-60);
  const file = files.find((each) => each.booted && sectionAt(each, pc));
  const [source] = file ? await sourceLines(file, [pc], file.offset) : [];
  return [
    ...(lastLine ? [`{ serial: ${JSON.stringify(lastLine)}, outcome: ok }`] : []),
    ...(source?.function ? [`{ symbol: ${JSON.stringify(source.function)}, outcome: ok }`] : []),
  ];
}

const ifNormal = (...verdicts: string[]): string =>
  `If that is its normal end, add the verdict ${verdicts.join(' or ')}.`;

async function stopHint(
  program: Program,
  seen: GuestEvent,
  event: EventName,
  output: string,
): Promise<string> {
  if (event === 'budget') {
    const verdicts = await okVerdicts(program, seen, output);
    const spinning = `If it has finished and only spins, add ${verdicts.length > 0 ? `the verdict ${verdicts.join(' or ')}` : 'an ok verdict for its last place'}.`;
    return `If it needs longer, set budget: ${Math.min(10 * seen.step, 4e9)}. ${spinning}`;
  }
  if (event === 'halt') {
    return `${ifNormal('{ event: halt, outcome: ok }')} If it sleeps for over ${program.settings.idleSeconds} s, raise idle-limit.`;
  }
  if (event === 'power-off') return ifNormal('{ event: power-off, outcome: ok }');
  if (event === 'reset') return `${ifNormal('{ event: reset, outcome: ok }')} ${CHECK_BOARD}`;
  if (event === 'second-core') return 'Choose a machine with one processor, or add -smp 1 to qemu-args.';
  if (event === 'write-limit') return 'Add an ok verdict for an earlier place, or set a later start.';
  return CHECK_BOARD;
}

/** For a golden run in which `event` happened, which is not ok. */
export async function endingHint(program: Program, event: GuestEvent, output: string): Promise<string> {
  const { act } = event;
  const memory = memoryHint(program, output);
  if (memory) return memory;
  if (act.kind === 'stop') return stopHint(program, event, act.name, output);
  if (act.kind === 'exit') return ifNormal(`{ exit: ${act.status}, outcome: ok }`);
  const which = act.kind === 'rule' ? `verdicts[${act.index}]` : 'that verdict';
  return `If it does that in a healthy run too, set start to a later place, or give ${which} a hit count.`;
}

/** The first line in which two runs' outputs differ, as a note to an error. */
export function differenceNote(first: Buffer, second: Buffer): string {
  const [ours, theirs] = [first, second].map((output) => output.toString().split('\n')) as [
    string[],
    string[],
  ];
  const index = [...ours, undefined].findIndex((line, at) => line !== theirs[at]);
  const [one, other] = [ours, theirs].map((lines) => JSON.stringify(lines[index]?.slice(0, 200) ?? ''));
  return index < 0 ? '' : `\nLine ${index + 1} of its output was ${one}, and then ${other}.`;
}
