/** Drives the real command line, and watches it from outside. */
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { execa } from 'execa';
import { completionOf } from '../../src/campaign/run.js';
import { withStore } from '../../src/store/store.js';

export function superglue(args: string[], env: Record<string, string> = {}) {
  return execa(process.execPath, [resolve('dist/cli/main.js'), ...args], {
    env,
    reject: false,
    stdin: 'ignore',
  });
}

/** Everything about the experiments of a run but their ids, which depend on the order of arrival. */
export function verdicts(db: string, runId = 1) {
  return withStore(db, 'read', (store) =>
    store.cells
      .ofRun(runId)
      .flatMap((cell) =>
        [...store.experiments.ofCell(cell.id)].map(({ id, cellId, ...row }) => JSON.stringify(row)),
      ),
  );
}

export async function storedFaults(db: string): Promise<number> {
  return existsSync(db) ? withStore(db, 'read', (store) => completionOf(store, 1).done) : 0;
}

/** Waits until the database holds more than `faults`, or the run has ended. */
export async function storedBeyond(
  db: string,
  faults: number,
  run: ReturnType<typeof superglue>,
): Promise<void> {
  let ended = false;
  run.then(() => {
    ended = true;
  });
  while (!ended && (await storedFaults(db)) <= faults) await sleep(20);
}

function procFile(pid: number, name: string): string {
  try {
    return readFileSync(`/proc/${pid}/${name}`, 'utf8');
  } catch {
    return '';
  }
}

export function descendants(pid: number): number[] {
  const parents = readdirSync('/proc')
    .filter((name) => /^\d+$/.test(name))
    .map((name) => [Number(name), Number(/\) \S (\d+)/.exec(procFile(Number(name), 'stat'))?.[1])]);
  const below = (parent: number): number[] =>
    parents.filter((entry) => entry[1] === parent).flatMap(([child]) => [child, ...below(child)]);
  return below(pid);
}

export const isQemu = (pid: number): boolean => procFile(pid, 'cmdline').includes('qemu-system-');
export const isAlive = (pid: number): boolean => /\) [^ZX]/.test(procFile(pid, 'stat'));
