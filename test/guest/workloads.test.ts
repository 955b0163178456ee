import { describe, expect, test } from 'vitest';
import { boot, SERVICES, STORM } from './boot.js';

describe.each(SERVICES)('%s', (service) => {
  test.each(['base', 'superglue', 'c3'])('passes both workloads in %s', async (variant) => {
    expect(await boot(service, variant)).toBe('passed');
    expect(await boot(`${service}-hard`, variant)).toBe('passed');
  });

  // The workload checks that there were so many crashes, and that every table is empty again.
  test.each(['superglue', 'c3'])(
    'survives 300 crashes in one boot in %s, and leaks nothing',
    async (variant) => {
      expect(await boot(`${service}-hard`, variant, { defines: STORM })).toBe('passed');
    },
  );
});

test('fs takes as many blocks as the storage component is given, and refuses to be told fewer', async () => {
  expect(await boot('fs', 'superglue', { defines: { STORAGE_BLOCKS: 64 } })).toBe('passed');
  await expect(boot('fs', 'superglue', { defines: { STORAGE_BLOCKS: 64, FS_BLOCKS: 32 } })).rejects.toThrow(
    'raise FS_BLOCKS',
  );
});
