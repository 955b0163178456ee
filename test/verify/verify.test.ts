import { describe, expect, test } from 'vitest';
import { packagePath } from '../../src/support/paths.js';
import { verificationText } from '../../src/verify/text.js';
import { VERIFY_DEFAULTS, verifyService } from '../../src/verify/verify.js';
import { superglue } from '../campaign/command.js';

const SERVICES = packagePath('test', 'verify', 'fixtures', 'services.yaml');

const BUCKET = packagePath('test', 'verify', 'fixtures', 'token-bucket', 'bucket.yaml');
const POOL = packagePath('test', 'verify', 'fixtures', 'pool-of-48', 'full.yaml');

/** Each case builds two images, so the slower ones run only when this variable is set. */
const EVERY_CASE = Boolean(process.env.VERIFY_EVERY_CASE);

async function findingIn(target: string, composition = SERVICES) {
  const { finding } = await verifyService(composition, { ...VERIFY_DEFAULTS, target });
  expect(finding?.kind).toBe('crash');
  const names = finding.calls.map(({ call }) => call.replace(/\(.*\)/, ''));
  return { ...finding, names, wrong: finding.calls[finding.at] };
}

describe('hidden state is found, and shrunk to the calls that show it', () => {
  test("a setter's argument, with the annotation that mends it", async () => {
    const { exitCode, stdout } = await superglue(['verify', SERVICES, '--target', 'amplifier']);
    expect(stdout).toBe(
      [
        'amplifier: a crash changes an answer. The shortest sequence found:',
        '',
        '   1  amplifier_new()         -> h1',
        '   2  amplifier_tune(h1, 0)   -> 0',
        '      the service crashes',
        '   3  amplifier_apply(h1, 1)  -> 0 with no crash',
        '                              -> 1 with the crash',
        '',
        'Remedy: in the IDL file, write desc_data(int gain) for that parameter of amplifier_tune',
        'This sequence was run again with that change, and was answered rightly.',
      ].join('\n'),
    );
    expect(exitCode).toBe(1);
  });

  test.runIf(EVERY_CASE)('a count of failed calls', async () => {
    const { wrong, remedy } = await findingIn('safe');
    expect([wrong.expected, wrong.actual]).toEqual([
      expect.stringContaining('-SG_EBUSY'),
      expect.not.stringContaining('EBUSY'),
    ]);
    expect(remedy).toBeNull();
  });

  test.runIf(EVERY_CASE)('a time of creation', async () => {
    expect((await findingIn('stamp')).names).toEqual(['stamp_new', 'time passes', 'stamp_age']);
  });

  test('tokens that take 50 ticks to earn', async () => {
    const { names, remedy } = await findingIn('bucket', BUCKET);
    expect(remedy).toBe('add sm_time(bucket_create, since); sm_time(bucket_take, since, 50);');
    expect(names).toEqual(['bucket_create', 'time passes, 50 ticks', 'bucket_take']);
  });

  test('a full pool of 48', async () => {
    const { names, wrong, remedy } = await findingIn('pq', POOL);
    expect(names).toEqual(['pq_create, 48 times', 'pq_create']);
    expect([wrong.expected, wrong.actual]).toEqual(['-SG_ENOMEM', 'h2']);
    expect(remedy).toBe('set desc_recovery = Eager in service_global_info');
  });

  test("resource data under the server's id", async () => {
    const { names } = await findingIn('pipe');
    expect(names.slice(0, -1).sort()).toEqual(['pipe_new', 'pipe_new', 'pipe_put']);
  });

  test('the order of blocked threads', async () => {
    const { names, calls, advice } = await findingIn('turnstile');
    expect(names).toEqual(['turnstile_new', 'turnstile_pass', 'turnstile_pass', 'turnstile_pay']);
    expect(new Set(calls.slice(1).map(({ thread }) => thread)).size).toBe(3);
    expect(advice.join()).toContain('blocked call');
  });

  test.runIf(EVERY_CASE)(
    "a parent's state that refuses a replay on its child, which takes four calls to set up",
    async () => {
      const { names, advice } = await findingIn('poll');
      expect(names.slice(0, 4)).toEqual(['poll_open', 'poll_vote', 'poll_change', 'poll_close']);
      expect(advice[0]).toContain('replays poll_change');
    },
  );

  test.runIf(EVERY_CASE)('an output beside a desc_result, whose order alone may change', async () => {
    const { wrong } = await findingIn('inbox');
    expect([wrong.expected, wrong.actual]).toEqual(['h1, note = 7', 'h1, note = 0']);
  });

  test.runIf(EVERY_CASE)('a fault that takes many calls, and no crash', async () => {
    const { finding } = await verifyService(SERVICES, {
      ...VERIFY_DEFAULTS,
      target: 'odometer',
      sequences: 1,
    });
    expect(finding).toMatchObject({ kind: 'fault', calls: [{ call: 'odometer_turn(), 256 times' }] });
  });

  test('an effect that a call cut short has had already', async () => {
    const { calls } = await findingIn('tally');
    expect(calls).toMatchObject([
      { call: 'tally_add()', crashInside: expect.any(Number), expected: '2', actual: '4' },
    ]);
  });
});

describe('a service that hides nothing passes', () => {
  test('and a function that never succeeded is named', async () => {
    const result = await verifyService(SERVICES, { ...VERIFY_DEFAULTS, target: 'shapes', sequences: 4 });
    expect(result.finding).toBeNull();
    expect(verificationText(result)).toContain(
      'Not exercised:\n  shapes_unlock never succeeded: it gave -SG_EPERM',
    );
  });

  test.each(EVERY_CASE ? ['event', 'timer', 'mm', 'sched', 'fs', 'lock'] : ['event'])('%s', async (name) => {
    const result = await verifyService(name, { ...VERIFY_DEFAULTS, sequences: 6 });
    expect(result).toMatchObject({ finding: null, sequences: 6 });
    expect(result.notExercised.join()).not.toContain('never succeeded:');
    if (name !== 'event') return;
    expect(result.notExercised.slice(-2)).toEqual([
      "the service never ran out of descriptors. It held 64, and the stubs' tables were full: raise desc_capacity or --clients",
      expect.stringMatching(/^no pause was longer than [\d,]{5,} ticks$/),
    ]);
  });
});

test.each([
  [undefined, /has no "target", and it has the services .*amplifier.*--target/],
  ['meter', /"meter" in .* is not recovered/],
  ['nobody', /"nobody" is not in this image/],
])('the target %s is refused', async (target, message) => {
  await expect(verifyService(SERVICES, { ...VERIFY_DEFAULTS, target })).rejects.toThrow(message);
});
