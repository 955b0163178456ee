/** Lets code deep inside a preparation say what it is doing, with no callback passed down to it. */
import { AsyncLocalStorage } from 'node:async_hooks';

export interface ActivityListener {
  /** What is being done from now on, such as "booting". */
  onStage(stage: string): void;
  /** A sentence that the user should see. */
  onNotice(text: string): void;
}

const listeners = new AsyncLocalStorage<ActivityListener>();
let listening = 0;

/** Runs `work`, and gives the listener all that it and its callees report. */
export async function listenTo<Result>(
  work: () => Promise<Result>,
  listener: ActivityListener,
): Promise<Result> {
  listening++;
  try {
    return await listeners.run(listener, work);
  } finally {
    // While the storage is enabled, Node 20 slows down every promise, and so every experiment.
    if (--listening === 0) listeners.disable();
  }
}

/** Names the step that begins now. The user sees it only if the work goes on for long. */
export function enterStage(stage: string): void {
  listeners.getStore()?.onStage(stage);
}

/** Shows a notice at once, if anything listens. */
export function tellUser(text: string): void {
  listeners.getStore()?.onNotice(text);
}
