/** The manual's PIN example, and the newer models through the commands. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { superglue } from '../../campaign/command.js';
import { workshop } from '../external/guests.js';

const shop = workshop('examples/pin');
const db = join(shop.folder, 'runs.db');
const MODELS = ['skip', 'instruction-bit', 'burst', 'stuck-at', 'double', 'double-skip', 'register-set'];

async function command(...args: string[]): Promise<string> {
  const { stdout, stderr, exitCode } = await superglue([args[0], '--db', db, ...args.slice(1)]);
  expect(exitCode, stderr).toBe(0);
  return stdout;
}

/** The experiments of the PIN example, and of a run with every newer model. */
const exported: Record<string, Record<string, unknown>[]> = {};

beforeAll(async () => {
  await shop.run('sh build.sh');
  const campaign = {
    name: 'models',
    samples: 100,
    models: MODELS,
    'exact-up-to': 200,
    'skip-count': 2,
    'skip-gap': 4,
    targets: [
      {
        name: 'plain',
        kernel: 'build/plain.elf',
        machine: 'microbit',
        start: 'check_pin',
        registers: ['r0', 'r1', 'flags'],
        regions: ['entered', 'stack'],
        verdicts: [
          { symbol: 'denied', outcome: 'ok' },
          { symbol: 'unlocked', outcome: 'propagated' },
          { symbol: 'crashed', outcome: 'segfault' },
        ],
      },
    ],
  };
  writeFileSync(join(shop.folder, 'models.json'), JSON.stringify(campaign));
  await command('run', join(shop.folder, 'campaign.yaml'), '--jobs', '1');
  await command('run', join(shop.folder, 'models.json'), '--jobs', '1', '--burst-bits', '4');
  for (const run of ['1', '2']) {
    const lines = (await command('export', run, '--format', 'jsonl')).split('\n');
    exported[run] = lines.map((line) => JSON.parse(line));
  }
}, 600_000);

test('one skip defeats the plain PIN check, and none defeats the hardened one', async () => {
  const rows = exported[1];
  const outcomes = (target: string) => rows.filter((row) => row.target === target).map((row) => row.outcome);
  expect(outcomes('plain')).toContain('propagated');
  expect(outcomes('hardened')).not.toContain('propagated');
  expect(outcomes('hardened')).toContain('safe-stop');
});

test('export and the report say what each fault was, and which memory was left out', async () => {
  const rows = exported[2];
  const of = (model: string, field: string) =>
    new Set(rows.filter((row) => row.model === model).map((row) => row[field]));
  expect(of('skip', 'parameter')).toEqual(new Set([2]));
  expect(of('stuck-at', 'parameter')).toEqual(new Set([0, 1]));
  expect(of('stuck-at', 'variable')).toEqual(new Set(['entered', 'stack']));
  expect(of('burst', 'variable')).toEqual(new Set([null]));
  // A Cortex-M0 has no Q, IT or GE bits.
  expect([...of('double', 'flips')].join(' ')).not.toMatch(/xpsr:(1\d|2[5-7])/);
  const report = await command('report', '2', '--format', 'md');
  expect(report).toMatch(/skip-count 2[\s\S]*burst-bits 4/);
  expect(report).toMatch(/They leave out \d+ bytes of code and constants/);
});

test('compare does not set skips of one instruction against skips of two', async () => {
  const { stdout, stderr } = await superglue(['compare', '1', '2', '--db', db]);
  expect(stdout + stderr).toContain('the base has skip-count 1 and the candidate skip-count 2');
});

test.each(MODELS)('a failure of %s replays, and sg-flip leads GDB to the same ending', async (model) => {
  // No verdict ends a run under GDB, so the run must last until its second skip.
  const isWhole = (row) => model !== 'double-skip' || row.detectionLatency > row.parameter + 2;
  const failure = exported[2].find(
    (row) => row.model === model && ['unlocked', 'crashed'].includes(row.cause) && isWhole(row),
  );
  const replayTrace = JSON.parse(await command('replay', String(failure.id), '--format', 'json'));
  expect(replayTrace.agrees).toBe(true);
  const commands = ['sg-flip', 'break *denied', 'break *unlocked', 'break *crashed', 'continue'];
  const session = await command(
    'replay',
    String(failure.id),
    '--gdb',
    '--',
    '-nx',
    '-batch',
    ...commands.flatMap((each) => ['-ex', each]),
  );
  expect(session).toContain(`-> ${replayTrace.changes.at(-1).after}`);
  expect(session).toMatch(new RegExp(`Breakpoint \\d, ${failure.cause} `));
});
