/** Runs the commands of the ready CI jobs in a project whose change removes the hardening of a PIN check. */
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { workshop } from '../inject/external/guests.js';

const job = (name: string) => parse(readFileSync(`examples/ci/${name}.yml`, 'utf8'));

test.each([
  [
    'GitHub',
    job('github').jobs.faults.steps.flatMap(({ run }) => run ?? []),
    'summary.md',
    workshop('examples/pin'),
  ],
  ['GitLab', job('gitlab').faults.script, 'faults.xml', workshop('examples/pin')],
])('the job for %s fails, and names the function', async (_, commands, report, { folder }) => {
  const campaign = parse(readFileSync(join(folder, 'campaign.yaml'), 'utf8'));
  writeFileSync(
    join(folder, 'campaign.yaml'),
    JSON.stringify({ ...campaign, targets: campaign.targets.slice(1) }),
  );
  mkdirSync(join(folder, 'bin'));
  writeFileSync(
    join(folder, 'bin/superglue'),
    `#!/bin/sh\nexec node '${resolve('dist/cli/main.js')}' "$@"\n`,
    { mode: 0o755 },
  );
  const env = {
    PATH: `${join(folder, 'bin')}:${process.env.PATH}`,
    GIT_CONFIG_GLOBAL: join(folder, 'gitconfig'),
    BUILD: 'sh build.sh',
    CAMPAIGN: 'campaign.yaml',
    FAIL_ON: 'propagated',
    BASE: 'HEAD',
    CI_MERGE_REQUEST_DIFF_BASE_SHA: 'HEAD',
    GITHUB_STEP_SUMMARY: 'summary.md',
  };
  const script = [
    'git init -q && git add build.sh campaign.yaml pin.c',
    'git -c user.name=test -c user.email=test@example.com commit -qm base',
    'sed -i s/-DHARDENED// build.sh',
    ...commands,
  ];
  const { exitCode, stderr } = await execa('sh', ['-ec', script.join('\n')], {
    cwd: folder,
    env,
    reject: false,
  });
  expect(exitCode, stderr).toBe(1);
  expect(readFileSync(join(folder, report), 'utf8')).toMatch(/check_pin|matches/);
});
