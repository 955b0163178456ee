import { accessSync, constants, statSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { execa, type Options } from 'execa';
import { UserError } from './errors.js';

/** The first pattern that matches a tool's name gives its Debian package; any other tool is its own package. */
const PACKAGES: readonly [RegExp, string][] = [
  [/^qemu-system-(i386|x86_64)$/, 'qemu-system-x86'],
  [/^qemu-system-(arm|aarch64)$/, 'qemu-system-arm'],
  // Debian 13 moved these to another package. On Debian 12 and 13, apt finds the right one by this name.
  [/^qemu-system-(riscv32|riscv64)$/, 'qemu-system-$1'],
  [/^qemu-system-/, 'qemu-system-misc'],
  [/^qemu-img$/, 'qemu-utils'],
  [/^(as|ar|ld|nm|objcopy|objdump|readelf|addr2line)$/, 'binutils'],
  [/^(.+)-(as|ar|ld|nm|objcopy|objdump|readelf|addr2line)$/, 'binutils-$1'],
  [/^(.+)-gcc$/, 'gcc-$1'],
  [/^(setpriv|prlimit)$/, 'util-linux'],
  [/^ab$/, 'apache2-utils'],
  [/^apache2$/, 'apache2-bin'],
  [/^grub-mkrescue$/, 'grub-common'],
  [/^pdflatex$/, 'texlive-latex-base'],
];

export function debianPackageOf(tool: string): string {
  const entry = PACKAGES.find(([pattern]) => pattern.test(tool));
  const name = entry ? tool.replace(new RegExp(`(?:${entry[0].source}).*`), entry[1]) : tool;
  // The name of a Debian package has no underscore.
  return name.replaceAll('_', '-');
}

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** The tool's path, or undefined. Debian keeps daemons in /usr/sbin, which is not on an ordinary user's PATH. */
export function findTool(name: string): string | undefined {
  if (name.includes('/')) return isExecutable(name) ? name : undefined;
  const folders = [...(process.env.PATH ?? '').split(delimiter).filter(Boolean), '/usr/sbin'];
  return folders.map((folder) => join(folder, name)).find(isExecutable);
}

/** The tool's path. A missing tool is a UserError that names the package to install. */
export function requireTool(name: string): string {
  const path = findTool(name);
  if (path) return path;
  throw new UserError(
    `${name} is not installed or not on the PATH. On Debian: sudo apt-get install ${debianPackageOf(name)}`,
  );
}

export interface ToolResult {
  stdout: string;
  stderr: string;
  /** Undefined when a signal ended the tool. */
  exitCode: number | undefined;
  failed: boolean;
}

export type ToolOptions = Pick<Options, 'cwd' | 'env' | 'input' | 'timeout' | 'maxBuffer'>;

/** Only a stuck tool takes this long. A caller whose tool may rightly take longer gives its own `timeout`. */
const TOOL_TIMEOUT_MILLISECONDS = 30 * 60_000;
const VERSION_TIMEOUT_MILLISECONDS = 120_000;

/** Runs a tool to its end, with no shell and untranslated messages. The caller judges a failure. */
export async function tryTool(
  name: string,
  args: readonly string[],
  options: ToolOptions = {},
): Promise<ToolResult> {
  const { stdout, stderr, exitCode, failed, timedOut, shortMessage } = await execa(requireTool(name), args, {
    timeout: TOOL_TIMEOUT_MILLISECONDS,
    ...options,
    ...(options.input === undefined ? { stdin: 'ignore' as const } : {}),
    env: { LC_ALL: 'C', ...options.env },
    reject: false,
  });
  const said = timedOut ? [stderr, shortMessage].filter(Boolean).join('\n') : stderr || (shortMessage ?? '');
  return { stdout: stdout ?? '', stderr: said, exitCode, failed };
}

/** Runs a tool and gives its standard output. A failure is a UserError carrying what the tool said. */
export async function runTool(
  name: string,
  args: readonly string[],
  options: ToolOptions = {},
): Promise<string> {
  const { stdout, stderr, failed } = await tryTool(name, args, options);
  if (failed) throw new UserError(`${name} failed:\n${stderr}`);
  return stdout;
}

/** Preparing a campaign asks many times in a row. A worker, which may outlive an upgrade, soon asks afresh. */
const VERSION_KEPT_MILLISECONDS = 5000;
const versions = new Map<string, Promise<string>>();

/** The first line of `--version`: "QEMU emulator version 7.2.17 (Debian 1:7.2+dfsg-7)". */
export async function toolVersion(name: string): Promise<string> {
  const path = requireTool(name);
  let text = versions.get(path);
  if (!text) {
    text = runTool(name, ['--version'], { timeout: VERSION_TIMEOUT_MILLISECONDS });
    versions.set(path, text);
    const forget = (): boolean => versions.delete(path);
    text.then(() => setTimeout(forget, VERSION_KEPT_MILLISECONDS).unref(), forget);
  }
  return (await text).split('\n', 1)[0] ?? '';
}

/** The name of a tool of gcc or binutils that builds for x86: the host's own, or else a cross tool. */
export function x86Tool(name: string, host: string = process.arch): string {
  return host === 'x64' ? name : `x86_64-linux-gnu-${name}`;
}

const toolchains = new Map<string, Promise<string[]>>();

/**
 * All that decides what gcc and binutils make of a source, apart from their flags. It belongs in a cache's key.
 * `nameOf` chooses other tools than the host's.
 */
export async function toolchainIdentity(nameOf = (tool: string): string => tool): Promise<unknown[]> {
  const tools = ['gcc', 'as', 'ld', 'objcopy'].map((tool) => nameOf(tool));
  const toolchain = toolchains.get(tools.join()) ?? Promise.all(tools.map(toolVersion));
  toolchains.set(tools.join(), toolchain);
  const searched = ['CPATH', 'C_INCLUDE_PATH', 'COMPILER_PATH', 'GCC_EXEC_PREFIX', 'LIBRARY_PATH'];
  return [...(await toolchain), ...searched.map((name) => process.env[name])];
}
