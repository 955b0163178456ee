/** Tells two QEMUs apart. Their version lines do not: a rebuilt or a vendor's QEMU keeps its release's. */
import { readFileSync, realpathSync, statSync } from 'node:fs';
import { sha256 } from '../support/hash.js';
import { findTool, requireTool, toolVersion, tryTool } from '../support/tools.js';

/** A file up to this size may be a script that starts the real program with other arguments. */
const LARGEST_WRAPPER = 1 << 20;

function fileIdentity(path: string): unknown[] {
  const { size, mtimeMs } = statSync(path);
  return size <= LARGEST_WRAPPER ? [sha256(readFileSync(path))] : [realpathSync(path), size, mtimeMs];
}

/** With LD_SHOW_AUXV, glibc's loader prints the path of each program that it starts. */
async function programsStartedBy(wrapper: string): Promise<string[]> {
  const { stdout } = await tryTool(wrapper, ['--version'], { env: { LD_SHOW_AUXV: '1' } });
  const paths = [...stdout.matchAll(/^AT_EXECFN: +(.+)$/gm)].flatMap(([, path = '']) => findTool(path) ?? []);
  return [...new Set(paths)].sort();
}

/** For the key of whatever is cached from a run of this program. Plain JSON. */
export async function qemuIdentity(program: string): Promise<unknown[]> {
  const path = requireTool(program);
  const started = statSync(path).size <= LARGEST_WRAPPER ? await programsStartedBy(path) : [];
  return [await toolVersion(program), ...[path, ...started].map(fileIdentity)];
}
