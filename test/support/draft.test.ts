import { mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { execa } from 'execa';
import { expect, onTestFinished, test, vi } from 'vitest';
import { draftPath } from '../../src/support/draft.js';

test("a killed process's drafts are removed, and no one else's", async () => {
  const cache = mkdtempSync(join(tmpdir(), 'superglue-test-'));
  onTestFinished(() => rmSync(cache, { recursive: true }));
  vi.stubEnv('SUPERGLUE_CACHE', cache);
  const mine = draftPath();
  writeFileSync(mine, '');
  const program = `import { draftPath } from './src/support/draft.ts';
    fs.mkdirSync(draftPath());
    process.kill(process.pid, 'SIGKILL');`;
  const leaveDraft = () =>
    execa('node', ['--import', 'tsx', '--input-type=module', '-e', `import fs from 'node:fs'; ${program}`], {
      reject: false,
    });
  await leaveDraft();
  const last = leaveDraft();
  await last;
  const left = readdirSync(join(cache, 'drafts')).filter((name) => name !== basename(mine));
  expect(left).toEqual([expect.stringContaining(`.${last.pid}.`)]);
  expect(readdirSync(join(cache, 'drafts'))).toContain(basename(mine));
});
