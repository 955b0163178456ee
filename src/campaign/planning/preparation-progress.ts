/** Says what a target's preparation is doing once it has gone on for long. A quick one prints nothing. */
import { listenTo } from '../../support/activity.js';

const PERIOD_SECONDS = 10;
/** A stage that has been named is named again only this often. */
const REPEAT_SECONDS = 60;

/** `label` names the target in each line. */
export async function withProgress<Result>(
  label: string,
  onNotice: (text: string) => void,
  prepare: () => Promise<Result>,
): Promise<Result> {
  let stage = '';
  let seconds = 0;
  let told: { stage: string; seconds: number } | undefined;
  const timer = setInterval(() => {
    seconds += PERIOD_SECONDS;
    if (told?.stage === stage && seconds - told.seconds < REPEAT_SECONDS) return;
    told = { stage, seconds };
    onNotice(`Still preparing ${label} after ${seconds} s${stage && `: ${stage}`}.`);
  }, 1000 * PERIOD_SECONDS);
  try {
    return await listenTo(prepare, {
      onStage(name) {
        stage = name;
      },
      onNotice,
    });
  } finally {
    clearInterval(timer);
  }
}
