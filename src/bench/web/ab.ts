import { readFileSync } from 'node:fs';
import { execa } from 'execa';
import { ScratchFile } from '../../qemu/scratch-file.js';
import { requireTool } from '../../support/tools.js';
import { AbOutput, type AbResult, throughputOf } from './ab-output.js';
import { TIMEOUT_SECONDS } from './client.js';

export interface Load {
  requests: number;
  concurrency: number;
  path: string;
}

export interface AbRun extends AbResult {
  seconds: number;
  requestsPerSecond: number;
  throughput: ReturnType<typeof throughputOf>;
}

/** Runs `ab` against a port of 127.0.0.1. If it gives up, what it left undone counts as failed. */
export async function runAb(
  port: number,
  { requests, concurrency, path }: Load,
  body: Buffer,
): Promise<AbRun> {
  const table = new ScratchFile();
  try {
    const load = ['-n', requests, '-c', Math.min(concurrency, requests), '-s', TIMEOUT_SECONDS].map(String);
    const args = ['-q', '-r', '-v', '2', '-g', table.path, ...load, `http://127.0.0.1:${port}${path}`];
    const startedAt = Date.now() / 1000;
    const ab = execa(requireTool('setpriv'), ['--pdeathsig', 'KILL', requireTool('ab'), ...args], {
      stdin: 'ignore',
      env: { LC_ALL: 'C' },
      buffer: { stdout: false },
      reject: false,
      detached: true,
    });
    const output = new AbOutput(body);
    ab.stdout.setEncoding('latin1').on('data', (text: string) => output.add(text));
    const { stderr, durationMs } = await ab;
    const result = output.finish(requests, stderr);
    const seconds = result.seconds ?? durationMs / 1000;
    const requestsPerSecond = result.requestsPerSecond ?? result.completed / seconds;
    const throughput = throughputOf(readFileSync(table.path, 'latin1'), startedAt);
    return { ...result, seconds, requestsPerSecond, throughput };
  } finally {
    table.close();
  }
}
