import { defineConfig } from 'vitest/config';

/** The tests that start no QEMU, browser, TeX or Redis. `npm run test:unit` runs only these. */
const UNIT = [
  'test/*-names.test.ts',
  'test/analysis/*.test.ts',
  'test/bench/web/ab-output.test.ts',
  'test/campaign/{controls,live,load,plan,run}.test.ts',
  'test/docs/links.test.ts',
  'test/idl/{diagnostics,output,spellings}.test.ts',
  'test/inject/bundled/breakpoint-path.test.ts',
  'test/inject/external/{classify,error-texts,guards}.test.ts',
  'test/inject/models/tables.test.ts',
  'test/inject/prune/{decoders,def-use,memory}.test.ts',
  'test/nightly/night.test.ts',
  'test/report/{compare,formats}.test.ts',
  'test/store/*.test.ts',
  'test/support/*.test.ts',
];

/** Generous limits: they only catch a stuck test, and no test asserts on host time. */
const LIMITS = { testTimeout: 300_000, hookTimeout: 300_000 };

export default defineConfig({
  test: {
    globalSetup: 'test/build-once.ts',
    maxWorkers: 2,
    projects: [
      { test: { ...LIMITS, name: 'unit', include: UNIT } },
      { test: { ...LIMITS, name: 'system', include: ['test/**/*.test.ts'], exclude: UNIT } },
    ],
  },
});
