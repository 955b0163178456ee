import { fileURLToPath } from 'node:url';
import { describe, expect, test } from 'vitest';
import { boot } from '../guest/boot.js';

const image = (name) => fileURLToPath(new URL(`fixtures/${name}.yaml`, import.meta.url));

test('the services alone keep the contract that the stubs are held to', async () => {
  expect(await boot(image('contract'), 'base')).toBe('passed');
});

describe.each(['c3', 'superglue'])('%s', (variant) => {
  test.each([0, 1])('gives every refusal as the service does, with CRASH=%i', async (CRASH) => {
    expect(await boot(image('contract'), variant, { defines: { CRASH } })).toBe('passed');
  });

  test('never resumes a wait on the next descriptor to have its handle', async () => {
    expect(await boot(image('reuse'), variant)).toBe('passed');
  });
});
