/** What Linux says of a process: how much processor time it has had, and whether it wants more. */
import { readdirSync, readFileSync } from 'node:fs';

export interface ProcessState {
  /** Of all its threads together. */
  processorSeconds: number;
  /** A thread is running, or is waiting for a processor or for a disk. */
  wantsToRun: boolean;
}

/** The unit of the times in /proc, which is the same on every Linux. */
const TICKS_A_SECOND = 100;

/** The fields of a `stat` file that follow the program's name. None if the process or thread has ended. */
function statFields(folder: string): string[] {
  try {
    return readFileSync(`${folder}/stat`, 'latin1').split(') ').at(-1)?.split(' ') ?? [];
  } catch {
    return [];
  }
}

function threadsOf(pid: number | undefined): string[] {
  try {
    return readdirSync(`/proc/${pid}/task`);
  } catch {
    return [];
  }
}

export function readProcessState(pid: number | undefined): ProcessState {
  const [user = 0, system = 0] = statFields(`/proc/${pid}`).slice(11, 13).map(Number);
  const states = threadsOf(pid).map((thread) => statFields(`/proc/${pid}/task/${thread}`)[0]);
  return {
    processorSeconds: (user + system) / TICKS_A_SECOND,
    wantsToRun: states.some((state) => state === 'R' || state === 'D'),
  };
}
