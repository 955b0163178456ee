/** The bundled guest's probe cannot change on the C side alone. */
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { KERNEL_INCLUDES } from '../../src/image/objects.js';
import { checkProbeLayout } from '../../src/image/probe-layout.js';
import { packagePath } from '../../src/support/paths.js';

test.each([
  ['probe.h', 'uint32_t stop;', 'uint32_t more, stop;', 'struct probe, stop'],
  ['probe.h', 'uint8_t kind, component,', 'uint8_t component, kind,', 'struct probe_event, kind'],
  ['probe.h', 'PROBE_DEADLOCK,', 'PROBE_MORE, PROBE_DEADLOCK,', 'PROBE_DEADLOCK'],
  ['kernel.h', 'uint32_t ebx, edx, ecx, eax;', 'uint32_t ebx, ecx, edx, eax;', 'struct registers, edx'],
])('in %s, "%s" cannot become "%s"', async (file, from, to, named) => {
  const kernel = mkdtempSync(join(tmpdir(), 'probe-'));
  onTestFinished(() => rmSync(kernel, { recursive: true }));
  cpSync(packagePath('harness/kernel'), kernel, { recursive: true });
  writeFileSync(join(kernel, file), readFileSync(join(kernel, file), 'utf8').replace(from, to));
  await expect(checkProbeLayout([kernel, ...KERNEL_INCLUDES])).rejects.toThrow(
    new RegExp(`the runner takes .*${named}`),
  );
});
