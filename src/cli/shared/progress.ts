import { SingleBar } from 'cli-progress';
import type { Progress } from '../../campaign/run.js';

export const LOG_MILLISECONDS = 10_000;

export function formatDuration(seconds: number): string {
  const whole = Math.round(seconds);
  if (whole < 60) return `${whole} s`;
  const minutes = Math.floor(whole / 60);
  return minutes < 60
    ? `${minutes} min ${whole % 60} s`
    : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

/** `first` is where this sitting began, so that a resumed run's estimate counts only its own speed. */
export function describeProgress(
  first: Progress,
  { done, total, executed }: Progress,
  seconds: number,
): string {
  const count = (value: number): string => Math.round(value).toLocaleString('en-US');
  const head = `${Math.floor((100 * done) / total)}%  ${count(done)}/${count(total)} faults`;
  if (done === first.done) return head;
  const left = (seconds * (total - done)) / (done - first.done);
  const time = done < total ? `${formatDuration(left)} left` : `in ${formatDuration(seconds)}`;
  return `${head}  ${count(executed)} executed (${count(executed / seconds)}/s)  ${time}`;
}

/** A bar on a terminal. In a log, a plain line every ten seconds. */
export class ProgressDisplay {
  private readonly bar: SingleBar | undefined;
  private first: Progress | undefined;
  private startedAt = 0;
  private loggedAt = 0;
  private text = '';

  constructor() {
    const stream = process.stderr;
    if (!stream.isTTY || process.env.TERM === 'dumb' || process.env.CI) return;
    const look = { format: '[{bar}] {text}', barsize: 16, barIncompleteChar: ' ', linewrap: true };
    this.bar = new SingleBar({ ...look, stream, clearOnComplete: true, forceRedraw: true });
  }

  update(progress: Progress): void {
    const now = performance.now();
    if (!this.first) {
      [this.first, this.startedAt, this.loggedAt] = [progress, now, now];
      this.bar?.start(progress.total, progress.done, { text: '' });
    }
    this.text = describeProgress(this.first, progress, (now - this.startedAt) / 1000);
    this.bar?.update(progress.done, { text: this.text });
    if (this.bar || now - this.loggedAt < LOG_MILLISECONDS || progress.done === progress.total) return;
    this.loggedAt = now;
    this.notice(this.text);
  }

  notice(text: string): void {
    process.stderr.write(`${this.bar && this.first ? '\r\x1b[K' : ''}${text}\n`);
  }

  stop(): void {
    this.bar?.stop();
    if (this.first) this.notice(this.text);
    this.first = undefined;
  }
}
