import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { MICRO_SERVICES, measureService } from '../../src/bench/micro.js';
import { costsOf } from '../../src/bench/micro-costs.js';
import { parseSamples } from '../../src/bench/micro-guest.js';
import { countCode, countMarked } from '../../src/bench/micro-lines.js';
import { superglue } from '../campaign/command.js';

const samplesOf = (...lines) => parseSamples([...lines, 'passed'].join('\n'), 'toy');

describe('counting lines', () => {
  test('leaves out space and comments, but not what a literal holds', () => {
    expect(countCode('/* a\n\n b */\n\nint a; // c\n  // d\nchar *s = "/*";\nint b;\n/* e */ }\n')).toBe(4);
  });

  test.each([
    ['a whole function', '/* Recovery: a\n * b */\nvoid f(void)\n{\n a("}");\n\n b();\n}\n\nint c;', 5],
    ['up to a blank line', 'a();\n/* Recovery */\nb();\n/* and */\nc();\n\nd();', 2],
    ['up to the end of the block', 'if (a) {\n/* Recovery */\nb();\n}\nc();', 1],
    ['nothing without a mark', '/* No Recovery */\na();', 0],
  ])('a mark covers %s', (_, source, lines) => {
    expect(countMarked(source)).toBe(lines);
  });
});

describe('costs', () => {
  const labels = { interface: 'toy', variant: 'c3' };
  const base = samplesOf('call f 100', 'call g 200');

  test('are differences of paired calls, shared among the descriptors rebuilt', () => {
    const own = samplesOf(
      ...['call f 110', 'call g 230', 'steady 1 10', 'steady 2 20'],
      ...['reboot 0 999', 'rebuilt 1 410', 'rebuilt 2 220'],
    );
    const values = Object.fromEntries(costsOf(labels, own, base).map((cost) => [cost.metric, cost.values]));
    expect(values.call).toMatchObject({ mean: 170, samples: 2 });
    expect(values.tracking).toEqual({ mean: 20, deviation: expect.closeTo(Math.sqrt(200)), samples: 2 });
    expect(values.recovery).toMatchObject({ mean: 200, samples: 3 });
    expect(values.reboot).toEqual({ mean: 999, deviation: 0, samples: 1 });
  });

  test('are refused when the calls differ, or the guest did not pass', () => {
    expect(() => costsOf(labels, samplesOf('call g 1', 'call f 1', 'reboot 0 1'), base)).toThrow(
      'different calls',
    );
    expect(() => parseSamples('call f 1\nlock.c:9: x is false', 'toy')).toThrow('lock.c:9');
    expect(() => parseSamples('call f 1', 'toy')).toThrow('no verdict');
    expect(() => samplesOf('call f', 'call g 2')).toThrow('did not pass');
  });
});

describe('in QEMU', () => {
  const measured = [];
  const folder = mkdtempSync(join(tmpdir(), 'superglue-micro-'));
  beforeAll(async () => {
    for (const service of MICRO_SERVICES) measured.push(...(await measureService(service)));
  }, 600_000);
  afterAll(() => rmSync(folder, { recursive: true }));

  const values = (metric, service, variant?) =>
    measured.find(
      (each) =>
        each.metric === metric && each.labels.interface === service && each.labels.variant === variant,
    ).values;

  describe.each(MICRO_SERVICES)('%s', (service) => {
    test.each(['c3', 'superglue', 'hardened'])(
      'in %s, tracking costs something, and a recovery replays a call',
      (variant) => {
        const cheapest = values('call', 'sched', 'base').mean;
        expect(values('tracking', service, variant).mean).toBeGreaterThan(0);
        expect(values('recovery', service, variant).mean).toBeGreaterThan(cheapest);
      },
    );

    test('generated stubs cost at most 1.05 times the C³ stubs a call', () => {
      expect(
        values('call', service, 'superglue').mean / values('call', service, 'c3').mean,
      ).toBeLessThanOrEqual(1.05);
    });
  });

  test('the IDL averages at most 37 lines, and only three services hold recovery code', () => {
    const lines = MICRO_SERVICES.map((service) => values('lines', service));
    expect(lines.reduce((total, { idl }) => total + idl, 0) / lines.length).toBeLessThanOrEqual(37);
    expect(lines.every(({ idl, generated, c3 }) => idl > 0 && generated > idl && c3 > idl)).toBe(true);
    expect(MICRO_SERVICES.filter((service) => values('lines', service).service)).toEqual([
      'sched',
      'mm',
      'fs',
    ]);
  });

  test('the command stores the same counts again, and report shows them', async () => {
    const db = join(folder, 'micro.db');
    const bench = await superglue(['bench', 'micro', '--db', db, '--targets', 'lock', '--format', 'json']);
    expect(JSON.parse(bench.stdout).micro.measurements).toEqual(
      measured.filter(({ labels }) => labels.interface === 'lock'),
    );
    const { stdout } = await superglue(['report', '--db', db]);
    expect(stdout).toMatch(/Figure 6\(a\)[\s\S]*micro-reboot[\s\S]*lock_take[\s\S]*Figure 6\(c\)/);
  });
});
