/** Whether the programs that superglue runs are installed. */

import { ARCHITECTURE_NAMES, qemuProgram } from '../../qemu/architectures.js';
import { debianPackageOf, findTool, tryTool, x86Tool } from '../../support/tools.js';
import { OLDEST_QEMU, OLDEST_REDIS, tooOld } from '../tool-versions.js';

export interface HostCheck {
  name: string;
  ok: boolean;
  /** A failure may take several lines. The first says what is wrong. */
  detail: string;
  /** Set if only one feature needs it, so that its absence is no failure. */
  neededFor?: string;
  /** The Debian package that would mend it. */
  install?: string;
}

type Tool = [name: string, neededFor?: string, versionFlag?: string];

export const BUNDLED_GUEST = 'the bundled guest';

/** What every run needs. The compiler builds the plugin. */
const HOST_TOOLS = ['qemu-img', 'setpriv', 'gcc', 'ld', 'nm'];

const TOOLS: readonly Tool[] = [
  [qemuProgram('i386'), BUNDLED_GUEST],
  ...HOST_TOOLS.map((tool): Tool => [tool]),
  ...['gcc', 'ld', 'objcopy']
    .map((tool) => x86Tool(tool))
    .filter((tool) => !HOST_TOOLS.includes(tool))
    .map((tool): Tool => [tool, BUNDLED_GUEST]),
  ...ARCHITECTURE_NAMES.filter((name) => name !== 'i386').map(
    (name): Tool => [qemuProgram(name), `${name} images`],
  ),
  ['gdb', 'replay --gdb and bench speed'],
  ['gdb-multiarch', 'replay --gdb beyond x86'],
  ['ab', 'bench web', '-V'],
  ['apache2', "bench web's reference row", '-v'],
  ['redis-server', 'hosting a queue'],
];

/** By the start of a tool's name. */
const OLDEST = { 'qemu-system-': OLDEST_QEMU, 'redis-server': OLDEST_REDIS };

/** Undefined unless the line gives a version that is too old. */
function ageProblem(name: string, versionLine: string): string | undefined {
  const oldest = Object.entries(OLDEST).find(([prefix]) => name.startsWith(prefix))?.[1];
  const found = oldest && tooOld(versionLine, oldest);
  return found && `this is version ${found}; install ${oldest.join('.')} or later`;
}

async function checkTool([name, neededFor, versionFlag = '--version']: Tool): Promise<HostCheck> {
  const install = debianPackageOf(name);
  if (!findTool(name)) return { name, neededFor, install, ok: false, detail: `install ${install}` };
  const { stdout, stderr, failed } = await tryTool(name, [versionFlag], { timeout: 120_000 });
  const line = (failed ? stderr : stdout).split('\n', 1)[0] ?? '';
  const problem = failed ? undefined : ageProblem(name, line);
  return { name, neededFor, ok: !failed && !problem, detail: problem ?? line };
}

export function checkTools(): Promise<HostCheck[]> {
  return Promise.all(TOOLS.map(checkTool));
}
