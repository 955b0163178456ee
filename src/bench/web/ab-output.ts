/** Reads what `ab -v 2` prints: the first read of every response, and then a summary. */
import type { WebFailure } from '../../store/measurements.js';

const RESPONSE = 'LOG: header received:\n';
const TRAILER =
  /(?:WARNING: Response code.*\n)?(?:(?:\.\.done\n|Total of \d+ requests|\nTest aborted)[\s\S]*)?$/y;

export interface AbResult {
  completed: number;
  /** Requests that went wrong in any way or were never made. `ab` itself counts a reset three times. */
  failed: number;
  failures: Record<WebFailure, number>;
  /** Responses whose whole body was seen, and right. */
  checked: number;
  /** Null when `ab` gave up. */
  seconds: number | null;
  requestsPerSecond: number | null;
  latency: Record<'p50' | 'p90' | 'p99' | 'max', number | null>;
}

function isTrailer(text: string, from: number): boolean {
  TRAILER.lastIndex = from;
  return TRAILER.test(text);
}

export class AbOutput {
  #pending = '';
  #started = false;
  readonly #seen = { whole: 0, part: 0, wrong: 0, refused: 0 };
  readonly #expected: string;

  constructor(expectedBody: Buffer) {
    this.#expected = expectedBody.toString('latin1');
  }

  /** Takes standard output as Latin-1, cut anywhere. */
  add(text: string): void {
    const records = (this.#pending + text).split(RESPONSE);
    this.#pending = records.pop() ?? '';
    for (const record of records) {
      if (this.#started) this.#judge(record);
      this.#started = true;
    }
  }

  finish(requested: number, stderr: string): AbResult {
    const summary = this.#pending;
    if (this.#started) this.#judge(summary);
    const find = (pattern: RegExp): number | null => {
      const found = pattern.exec(summary)?.[1];
      return found === undefined ? null : Number(found);
    };
    const failures = {
      connect: find(/\(Connect: (\d+)/) ?? Number(/apr_socket_connect|Connection refused/.test(stderr)),
      receive: find(/, Receive: (\d+)/) ?? 0,
      length: find(/, Length: (\d+)/) ?? 0,
      exception: find(/, Exceptions: (\d+)/) ?? 0,
      write: find(/^Write errors: +(\d+)/m) ?? 0,
      non2xx: find(/^Non-2xx responses: +(\d+)/m) ?? this.#seen.refused,
      timeout: Number(/timeout specified has expired/.test(stderr)),
      body: this.#seen.wrong,
    };
    // `ab` compares lengths only with the first response's.
    if (![null, this.#expected.length].includes(find(/^Document Length: +(\d+)/m)) && !failures.non2xx) {
      failures.length = Math.max(1, requested - failures.length);
    }
    const completed = find(/^Complete requests: +(\d+)/m) ?? find(/Total of (\d+) requests completed/) ?? 0;
    const answered = Math.min(completed, this.#seen.whole + this.#seen.part);
    const percentile = (share: number): number | null => find(new RegExp(`^ +${share}% +(\\d+)`, 'm'));
    return {
      completed,
      failed: Math.min(requested, Math.max(requested - answered, ...Object.values(failures))),
      failures,
      checked: this.#seen.whole,
      seconds: find(/^Time taken for tests: +([\d.]+)/m),
      requestsPerSecond: find(/^Requests per second: +([\d.]+)/m),
      latency: { p50: percentile(50), p90: percentile(90), p99: percentile(99), max: percentile(100) },
    };
  }

  #judge(record: string): void {
    const head = record.indexOf('\r\n\r\n');
    // A head that came in pieces is printed again when it is whole.
    if (head < 0) return;
    this.#seen[/^HTTP\/1\.\d 200 /.test(record) ? this.#compare(record.slice(head + 4)) : 'refused']++;
  }

  /** `ab` ends what it read with a newline, and its own words may follow. */
  #compare(text: string): 'whole' | 'part' | 'wrong' {
    const expected = this.#expected;
    let same = text.startsWith(expected) ? expected.length : 0;
    while (same < expected.length && text[same] === expected[same]) same++;
    const end = [same, same - 1].find((at) => text[at] === '\n' && isTrailer(text, at + 1));
    if (end === undefined) return 'wrong';
    return end === expected.length ? 'whole' : 'part';
  }
}

/**
 * Requests begun in each whole second, from the table that `ab -g` writes. One begins as another
 * ends, so a second with none had no response. `second` is its middle, from `startedAt`.
 */
export function throughputOf(
  table: string,
  startedAt: number,
): { second: number; requestsPerSecond: number }[] {
  const counts = new Map<number, number>();
  for (const [, second] of table.matchAll(/^[^\t\n]*\t(\d+)\t/gm)) {
    counts.set(Number(second), (counts.get(Number(second)) ?? 0) + 1);
  }
  const first = Math.min(...counts.keys()) + 1;
  return Array.from({ length: Math.max(0, Math.max(...counts.keys()) - first) }, (_, index) => ({
    second: Number((first + index + 0.5 - startedAt).toFixed(2)),
    requestsPerSecond: counts.get(first + index) ?? 0,
  }));
}
