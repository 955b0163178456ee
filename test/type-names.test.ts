import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { packagePath } from '../src/support/paths.js';

test('no two types in src/ share a name', () => {
  const files = new Map<string, string[]>();
  for (const file of readdirSync(packagePath('src'), { recursive: true, encoding: 'utf8' })) {
    const text = file.endsWith('.ts') ? readFileSync(packagePath('src', file), 'utf8') : '';
    for (const [, name] of text.matchAll(/^(?:export )?(?:abstract )?(?:interface|type|class|enum) (\w+)/gm))
      files.set(name, [...(files.get(name) ?? []), file]);
  }
  expect(files.size).toBeGreaterThan(100);
  expect([...files].filter(([, places]) => places.length > 1)).toEqual([]);
});
