/** A client that compares whole bodies, of every file. `ab` shows only the first read of one. */
import { get } from 'node:http';
import { buffer } from 'node:stream/consumers';
import type { WebFailure } from '../../store/measurements.js';
import { codeOf } from '../../support/errors.js';
import type { WebSite } from './site.js';

export const TIMEOUT_SECONDS = 10;

const FAILURES: Record<string, WebFailure> = {
  ECONNREFUSED: 'connect',
  ABORT_ERR: 'timeout',
  EPIPE: 'write',
};

function fetchOnce(port: number, path: string): Promise<{ status?: number; body: Buffer }> {
  const signal = AbortSignal.timeout(TIMEOUT_SECONDS * 1000);
  return new Promise((resolve, reject) => {
    get({ host: '127.0.0.1', port, path, agent: false, signal }, (response) => {
      buffer(response).then((body) => resolve({ status: response.statusCode, body }), reject);
    }).on('error', reject);
  });
}

export class Checker {
  checked = 0;
  /** One for each request that failed. */
  readonly failures: WebFailure[] = [];

  constructor(
    private readonly port: number,
    private readonly site: WebSite,
  ) {}

  /** Fetches all the files at once. */
  async checkSite(): Promise<void> {
    const found = await Promise.all([...this.site].map(([path, body]) => this.#check(path, body)));
    this.checked += found.length;
    this.failures.push(...found.filter((failure) => failure !== undefined));
  }

  /** Keeps requests in flight for as long as `work` takes, and makes some more after it. */
  async checkDuring<Result>(work: Promise<Result>): Promise<Result> {
    let done = false;
    const stop = (): void => {
      done = true;
    };
    work.then(stop, stop);
    while (!done) await this.checkSite();
    const result = await work;
    await this.checkSite();
    return result;
  }

  async #check(path: string, expected: Buffer): Promise<WebFailure | undefined> {
    try {
      const { status, body } = await fetchOnce(this.port, path);
      if (status !== 200) return 'non2xx';
      if (body.length !== expected.length) return 'length';
      return body.equals(expected) ? undefined : 'body';
    } catch (error) {
      return FAILURES[codeOf(error) ?? ''] ?? 'receive';
    }
  }
}
