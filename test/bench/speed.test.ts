import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { execa } from 'execa';
import { expect, onTestFinished, test } from 'vitest';

test('bench speed counts executed and deduced faults apart, and every engine and real GDB agree', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'superglue-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const flags =
    '--targets lock --variants superglue --samples 200 --snapshot-samples 20 --cold-samples 4 --jobs 4';
  const command = [
    'bench',
    'speed',
    ...flags.split(' '),
    '--format',
    'json',
    '--db',
    join(folder, 'speed.db'),
  ];
  const { stdout } = await execa('node', ['--import', 'tsx', 'src/cli/main.ts', ...command]);

  const { measurements } = JSON.parse(stdout).speed;
  expect(
    measurements.map(({ labels, values }) => [
      `${labels.engine} ${labels.jobs} ${labels.pruning}`,
      values.executed + values.deduced,
      values.deduced > 0,
      values.differing,
    ]),
  ).toEqual([
    ['scripted 1 off', 4, false, 0],
    ['cold 1 off', 4, false, 0],
    ['snapshot 1 off', 20, false, 0],
    ['warm 1 off', 200, false, 0],
    ['warm 4 off', 200, false, 0],
    ['warm 1 on', 200, true, 0],
  ]);
  expect(measurements[0].values.timesBaseline).toBe(1);
});
