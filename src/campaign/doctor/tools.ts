/** Whether the programs that superglue runs are installed. */
import { ARCHITECTURE_NAMES } from '../../qemu/architectures.js';
import { debianPackageOf, findTool, tryTool } from '../../support/tools.js';
import type { HostCheck } from './checks.js';

type Tool = [name: string, neededFor?: string, versionFlag?: string];

const TOOLS: readonly Tool[] = [
  ['qemu-system-i386'],
  ['qemu-img'],
  ['setpriv'],
  ['gcc'],
  ['ld'],
  ['objcopy'],
  ['nm'],
  ...ARCHITECTURE_NAMES.filter((name) => name !== 'i386').map(
    (name): Tool => [`qemu-system-${name}`, `${name} images`],
  ),
  ['gdb', 'replay --gdb and bench speed'],
  ['gdb-multiarch', 'replay --gdb beyond x86'],
  ['ab', 'bench web', '-V'],
  ['apache2', "bench web's reference row", '-v'],
  ['redis-server', 'hosting a queue'],
];

/** The oldest version that works, as a major and a minor number, by the start of a tool's name. */
const OLDEST: Record<string, [number, number]> = { 'qemu-system-': [7, 2], 'redis-server': [6, 2] };

/** Undefined unless the line gives a version that is too old. */
function ageProblem(name: string, versionLine: string): string | undefined {
  const oldest = Object.entries(OLDEST).find(([prefix]) => name.startsWith(prefix))?.[1];
  const [major, minor] = /(\d+)\.(\d+)/.exec(versionLine)?.slice(1).map(Number) ?? [];
  if (!oldest || major === undefined || minor === undefined) return undefined;
  const isOlder = (major - oldest[0] || minor - oldest[1]) < 0;
  return isOlder ? `this is version ${major}.${minor}; install ${oldest.join('.')} or later` : undefined;
}

async function checkTool([name, neededFor, versionFlag = '--version']: Tool): Promise<HostCheck> {
  const install = debianPackageOf(name);
  if (!findTool(name)) return { name, neededFor, install, ok: false, detail: `install ${install}` };
  const { stdout, stderr, failed } = await tryTool(name, [versionFlag], { timeout: 120_000 });
  const line = (failed ? stderr : stdout).split('\n', 1)[0] ?? '';
  const tooOld = failed ? undefined : ageProblem(name, line);
  return { name, neededFor, ok: !failed && !tooOld, detail: tooOld ?? line };
}

export function checkTools(): Promise<HostCheck[]> {
  return Promise.all(TOOLS.map(checkTool));
}
