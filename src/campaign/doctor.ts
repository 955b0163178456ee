/** Whether this machine can run campaigns. */
import { accessSync, constants, mkdirSync } from 'node:fs';
import { prepareSubject } from '../inject/subject.js';
import { ARCHITECTURE_NAMES } from '../qemu/architectures.js';
import { messageOf } from '../support/errors.js';
import { cachePath } from '../support/paths.js';
import { debianPackageOf, findTool, tryTool } from '../support/tools.js';
import { VERSION } from '../support/version.js';
import { resolveTarget } from './targets.js';

export interface Check {
  name: string;
  ok: boolean;
  detail: string;
  /** Set if only one feature needs it. */
  neededFor?: string;
  /** The Debian package that would mend it. */
  install?: string;
}

type Tool = [name: string, neededFor?: string, versionFlag?: string];

const TOOLS: readonly Tool[] = [
  ['qemu-system-i386'],
  ['qemu-img'],
  ['setpriv'],
  ['gcc'],
  ['ld'],
  ['objcopy'],
  ['addr2line'],
  ...ARCHITECTURE_NAMES.filter((name) => name !== 'i386').map(
    (name): Tool => [`qemu-system-${name}`, `${name} images`],
  ),
  ['gdb', 'replay --gdb and bench speed'],
  ['gdb-multiarch', 'replay --gdb beyond x86'],
  ['ab', 'bench web', '-V'],
  ['apache2', "bench web's reference row", '-v'],
  ['redis-server', 'hosting a queue'],
];

async function checkTool([name, neededFor, versionFlag = '--version']: Tool): Promise<Check> {
  const install = debianPackageOf(name);
  if (!findTool(name)) return { name, neededFor, install, ok: false, detail: `install ${install}` };
  const { stdout, stderr, failed } = await tryTool(name, [versionFlag], { timeout: 30_000 });
  return { name, neededFor, ok: !failed, detail: (failed ? stderr : stdout).split('\n', 1)[0] ?? '' };
}

async function attempt(name: string, check: () => Promise<string>): Promise<Check> {
  try {
    return { name, ok: true, detail: await check() };
  } catch (error) {
    return { name, ok: false, detail: messageOf(error) };
  }
}

async function checkCache(): Promise<string> {
  mkdirSync(cachePath(), { recursive: true });
  accessSync(cachePath(), constants.W_OK);
  return cachePath();
}

async function checkSqlite(): Promise<string> {
  const { openSqlite } = await import('../store/sqlite.js');
  openSqlite(':memory:').close();
  return 'the binding loads';
}

/** Tools that exist may still be too old or built without i386, which only using them shows. */
async function injectTrialFault(): Promise<string> {
  const subject = await prepareSubject(await resolveTarget('lock', '.').recipe('superglue'));
  const injector = await subject.open('auto');
  try {
    const { outcome, cause } = await injector.run({ model: 'fail-stop', instruction: 0, flips: [] });
    if (outcome !== 'recovered') throw new Error(`a crash of lock ended as ${outcome} (${cause})`);
    return `built lock, crashed it and saw it recover (${injector.engine} engine)`;
  } finally {
    await injector.close();
  }
}

export async function checkMachine(): Promise<Check[]> {
  const checks: Check[] = [
    { name: 'superglue', ok: true, detail: `${VERSION} on Node ${process.versions.node}` },
    await attempt('a writable cache', checkCache),
    await attempt('SQLite', checkSqlite),
    ...(await Promise.all(TOOLS.map(checkTool))),
  ];
  if (checks.every(({ ok, neededFor }) => ok || neededFor))
    checks.push(await attempt('a trial fault', injectTrialFault));
  return checks;
}
