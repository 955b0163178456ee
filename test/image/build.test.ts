import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { buildImage } from '../../src/image/index.js';
import { UserError } from '../../src/support/errors.js';
import { boot } from '../guest/boot.js';

const folders = [];
afterAll(() => {
  for (const folder of folders) rmSync(folder, { recursive: true });
});

const APP = 'components:\n  app:\n    sources: [app.c]\n    privileges: [judge]\n';
const THREAD = '    threads: [{ entry: start, priority: 1 }]\n';
const SOURCE = '#include "word.h"\n#include "workload.h"\nvoid start(void) { sg_print(WORD); sg_pass(); }\n';

function project(composition = APP + THREAD, source = SOURCE) {
  const folder = mkdtempSync(join(tmpdir(), 'my $image, #1 '));
  folders.push(folder);
  writeFileSync(join(folder, 'image.yaml'), composition);
  writeFileSync(join(folder, 'app.c'), source);
  writeFileSync(join(folder, 'word.h'), '#define WORD "one "\n');
  return { folder, file: join(folder, 'image.yaml') };
}

test('a change to an included header reaches the image, and so does changing it back', async () => {
  const { folder, file } = project();
  for (const word of ['one', 'two', 'one']) {
    writeFileSync(join(folder, 'word.h'), `#define WORD "${word} "\n`);
    expect(await boot(file, 'base')).toBe(`${word} passed`);
  }
});

test('an image does not depend on the folder that it is built from', async () => {
  const [first, second] = [project(), project()];
  const [a, b] = [await buildImage(first.file, 'base'), await buildImage(second.file, 'base')];
  expect(a.hash).toBe(b.hash);
  expect(readFileSync(join(a.dir, 'app.elf')).equals(readFileSync(join(b.dir, 'app.elf')))).toBe(true);
});

test('a composition saved as UTF-16 with CRLF builds the same image', async () => {
  const odd = project(Buffer.from(`\ufeff${(APP + THREAD).replaceAll('\n', '\r\n')}`, 'utf16le'));
  expect((await buildImage(odd.file, 'base')).hash).toBe((await buildImage(project().file, 'base')).hash);
});

test.each([
  [`${APP}    call: [lock]\n`, /image.yaml:5:5.*"calls"/],
  [`${APP}    calls: [lokc]\n`, /"app" calls "lokc", which is not a component/],
  [`${APP}    calls: [app]\n`, /cycle: app -> app/],
  [`${APP}    service: true\n`, /needs an "interface"/],
  [`${APP}    atomic: true\n${THREAD}`, /cannot have threads/],
  [`${APP}${THREAD.replace('1', '0')}`, /priority 0/],
  [APP.replace('app.c', 'gone.c'), /gone.c does not exist/],
  [`target: lock\n${APP}`, /"lock" is not in this image/],
  ['extends: image.yaml\n', /leads back/],
  [`${APP}${THREAD.replace('start', 'begin')}`, /cannot link component "app".*begin/s],
])('a bad composition is refused with its cause: %#', async (composition, message) => {
  const error = await buildImage(project(composition).file, 'base').catch((thrown) => thrown);
  expect(error).toBeInstanceOf(UserError);
  expect(error.message).toMatch(message);
});

test("a compile error is reported in the compiler's words", async () => {
  await expect(buildImage(project(undefined, 'int x = ;').file, 'base')).rejects.toThrow(/app.c:1:9: error/);
});

test('an unknown image or variant is refused with the known ones', async () => {
  await expect(buildImage('lokc', 'base')).rejects.toThrow(/image "lokc"; did you mean "lock"/);
  await expect(buildImage('gone.yaml', 'base')).rejects.toThrow(/no composition file at .*gone.yaml$/);
  await expect(buildImage(tmpdir(), 'base')).rejects.toThrow(/is not a composition file$/);
  await expect(buildImage('lock', 'c4')).rejects.toThrow(/superglue, c3, base/);
});
