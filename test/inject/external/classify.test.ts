/** From what a guest did to its verdict, on a fake machine. */

import { describe, expect, test } from 'vitest';
import { uncountedWarnings } from '../../../src/inject/external/golden/verdicts.js';
import { MARKER, markerBit } from '../../../src/inject/external/machine/events.js';
import { ACCESS, EVENT, MODE } from '../../../src/qemu/plugin/constants.js';
import { BUDGET, FAULT_STEP, fakeGolden, fakeRun, OTHER_CODE } from './fake-machine.js';

const OK = { symbol: 'pass', outcome: 'ok' };
const PASS = { at: [0] };
const MASKED = { outcome: 'undetected', cause: 'no-effect' };

/** `others` follow the verdict `OK`, so they count from 1. */
async function judge(others, stops, { golden = [PASS], after = '', ...guest } = {}) {
  const verdicts = [OK, ...others];
  const run = fakeRun(verdicts, stops, guest);
  await run.finish(BUDGET);
  return run.verdict(FAULT_STEP, await fakeGolden(verdicts, golden, after));
}
const ending = async (...args: Parameters<typeof judge>) => {
  const { outcome, cause } = await judge(...args);
  return `${outcome} ${cause}`;
};

describe('places', () => {
  const wrong = { symbol: 'wrong', outcome: 'propagated' };
  const retry = { symbol: 'retry', outcome: 'recovering' };
  const alarm = { symbol: 'alarm', outcome: 'detected' };

  test('the first to be reached decides, and a tie goes to the earlier line', async () => {
    expect(await judge([wrong], [PASS, { at: [1] }])).toEqual(MASKED);
    expect(await judge([wrong], [{ at: [1] }, PASS])).toEqual({
      outcome: 'propagated',
      cause: 'wrong',
      detectionLatency: 7,
    });
    expect(await judge([wrong], [{ at: [1, 0] }])).toEqual(MASKED);
  });

  test('a recovery counts only in a run that ends ok, and a detection only in one that fails', async () => {
    const rules = [wrong, retry, alarm];
    expect(await judge(rules, [{ at: [2] }, PASS])).toEqual({
      outcome: 'recovered',
      cause: 'retry',
      detectionLatency: 7,
    });
    expect(await ending(rules, [{ at: [2] }, { at: [1] }])).toBe('propagated wrong');
    expect(await judge(rules, [{ at: [3] }, PASS])).toEqual(MASKED);
    expect(await judge(rules, [{}, { at: [3] }, { at: [1] }])).toEqual({
      outcome: 'propagated',
      cause: 'alarm',
      detectionLatency: 17,
    });
  });

  test('a recovery is not lost after a great many detections', async () => {
    expect(await ending([retry, alarm], [...Array(150).fill({ at: [2] }), { at: [1] }, PASS])).toBe(
      'recovered retry',
    );
  });

  test('a safe stop has no detail, and a failure has the end of the output', async () => {
    const stops = [{ prints: 'bye\n', at: [1] }];
    expect(await judge([{ symbol: 'safe', outcome: 'safe-stop' }], stops)).toEqual({
      outcome: 'safe-stop',
      cause: 'safe',
      detectionLatency: 7,
    });
    expect((await judge([wrong], stops)).detail).toBe('bye');
  });

  test('a place counts from its hit on, and passes in other address spaces are no hits', async () => {
    const twice = [{ ...wrong, hit: 2 }];
    expect(await ending(twice, [{ at: [1] }, { at: [1] }, PASS])).toBe('propagated wrong');
    expect(await ending(twice, [{ at: [1], space: 2n }, { at: [1] }, PASS])).toBe('undetected no-effect');
    expect(await judge([{ ...wrong, hit: 2 }], [{ at: [1] }, PASS])).toEqual(MASKED);
  });

  test('the outcome in another address space is that of elsewhere', async () => {
    const rules = [{ serial: 'panic', outcome: 'segfault', elsewhere: 'propagated' }];
    expect(await ending(rules, [{ seen: 1, space: 1n }])).toBe('segfault panic');
    expect(await ending(rules, [{ seen: 1, space: 2n }])).toBe('propagated panic');
    // Once QEMU has ended, the address space cannot be asked for.
    expect(await ending(rules, [{ seen: 1, event: 'power-off', qemuStatus: 0 }])).toBe('segfault panic');
  });

  test('a place in an image that was tampered with counts, if no other file or address space can be meant', async () => {
    expect(await ending([wrong], [{ at: [1] }], { tampered: true })).toBe('propagated wrong');
    const uncounted = { outcome: 'hang', cause: 'budget', uncounted: 'wrong' };
    expect(await judge([wrong], [{ at: [1], pc: OTHER_CODE }], { tampered: true })).toEqual(uncounted);
    expect(await judge([wrong], [{ at: [1] }], { tampered: true, component: true })).toEqual(uncounted);
    expect(await judge([wrong], [{ at: [1], space: 2n }])).toEqual(uncounted);
  });

  test('a pass that is not counted is told, unless the golden run makes it too', async () => {
    const golden = [{ at: [1], space: 2n }, PASS];
    expect(await judge([wrong, retry], golden, { golden })).toEqual(MASKED);
    expect(await judge([wrong, retry], [{ at: [1], space: 3n }, PASS], { golden })).toEqual({
      ...MASKED,
      uncounted: 'wrong',
    });
    expect(await judge([wrong, retry], [{ at: [2], space: 2n }, PASS], { golden })).toEqual({
      ...MASKED,
      uncounted: 'retry',
    });
  });

  test("the golden run's own uncounted passes are warned of, where there is no paging", async () => {
    const passes = [
      { at: [1], pc: OTHER_CODE },
      { at: [1], pc: OTHER_CODE },
      { at: [1], space: 2n },
    ];
    const run = fakeRun([OK, wrong], passes, { tampered: true });
    await run.finish(BUDGET);
    expect(uncountedWarnings(run.program, run.places.uncounted)).toEqual([
      expect.stringContaining('verdicts[1]: the golden run passes the address of wrong 2 times uncounted'),
    ]);
  });

  test.each([
    ['nothing', { prints: 'one\n' }, true],
    ['a recovery', { at: [1] }, false],
    ['other output', { prints: 'ono\n' }, false],
    ['a pass that was not counted', { at: [1], space: 2n }, false],
  ])('a run that rejoins the golden run after %s', async (_, stop, isGolden) => {
    const run = fakeRun([OK, retry], [stop]);
    await run.advance(BUDGET);
    expect(run.hasLeftNoMark(await fakeGolden([OK, retry], [{ prints: 'one\ntwo\n', ...PASS }]))).toBe(
      isGolden,
    );
  });
});

test('a run stops, with no ending, once it has rejoined the golden run', async () => {
  const run = fakeRun([OK], [{ rejoins: true }, PASS]);
  await run.finish(BUDGET);
  expect(run.ending).toBeUndefined();
});

test('the plugin is told to check accesses, and to stop at every hit that may be in another file', () => {
  const { plugin } = fakeRun([OK], [], { checksAccesses: true }).machine;
  expect(plugin.get('mode')).toBe(BigInt(MODE.accesses));
  expect(plugin.get('ambiguousMarkers')).toBe(markerBit(MARKER.rule(0)));
});

describe('events', () => {
  test.each([
    ['reset', 'segfault'],
    ['power-off', 'segfault'],
    ['qemu-abort', 'segfault'],
    ['halt', 'hang'],
    ['trap-loop', 'hang'],
  ])('%s with no verdict is a %s', async (event, outcome) => {
    expect(await ending([], [{ event }])).toBe(`${outcome} ${event}`);
  });

  test.each([
    [EVENT.badCall, 'segfault bad-call'],
    [EVENT.secondCore, 'segfault second-core'],
    [EVENT.writeLimit, 'hang write-limit'],
  ])("the plugin's event %i is a %s", async (marker, expected) => {
    expect(await ending([], [{ exit: 0, listed: { marker } }])).toBe(expected);
  });

  test('a verdict gives an event its outcome and cause', async () => {
    expect(
      await ending([{ event: 'halt', outcome: 'safe-stop', cause: 'asleep' }], [{ event: 'halt' }]),
    ).toBe('safe-stop asleep');
  });

  test('a hang has a latency only if something noticed the fault', async () => {
    expect(await judge([], [])).toEqual({ outcome: 'hang', cause: 'budget' });
    expect(await judge([{ symbol: 'alarm', outcome: 'detected' }], [{ at: [1] }])).toEqual({
      outcome: 'hang',
      cause: 'alarm',
      detectionLatency: 7,
    });
  });

  test('a run goes on through resets, until a hit count is met or they have no end', async () => {
    const reset = { event: 'reset', outcome: 'recovering' };
    const resets = (count) => [...Array(count).fill({ event: 'reset' }), PASS];
    const rules = [reset, { event: 'reset', hit: 3, outcome: 'hang', cause: 'boot-loop' }];
    expect(await ending(rules, resets(2))).toBe('recovered reset');
    expect(await ending(rules, resets(3))).toBe('hang boot-loop');
    expect(await ending([reset], resets(16))).toBe('recovered reset');
    expect(await ending([reset], resets(17))).toBe('hang reset-loop');
    expect(await ending([{ ...reset, hit: 2 }], resets(18))).toBe('recovered reset');
  });

  test('a bad access is dated by the access, and an exception by the stop', async () => {
    const rules = [
      { event: 'bad-access', outcome: 'segfault' },
      { event: 'exception', outcome: 'segfault' },
    ];
    expect(
      await judge(rules, [{ seen: 1, listed: { right: ACCESS.write, step: 5, address: 0x40 } }]),
    ).toMatchObject({
      detectionLatency: 2,
      detail: 'wrote to 0x40, where it should not, at 0x100',
    });
    expect(await judge(rules, [{ seen: 2, listed: { step: 5, number: 4 } }])).toMatchObject({
      detectionLatency: 7,
      detail: 'took a fault (data abort), at 0x100',
    });
  });

  test('a place that the guest was about to run when it reset does not count', async () => {
    const rules = [{ event: 'reset', outcome: 'recovering' }];
    expect(await ending(rules, [{ event: 'reset', ...PASS }])).toBe('hang budget');
  });
});

describe('exits', () => {
  const exits = (status, outcome = 'ok') => ({ exit: status, outcome });
  const golden = [{ exit: 0 }];

  test('a status is judged by its verdict, and is wrong if it has none', async () => {
    const rules = [exits(0), exits(3, 'safe-stop'), exits(255, 'hang')];
    expect(await judge(rules, [{ exit: 0 }], { golden })).toEqual(MASKED);
    expect(await ending(rules, [{ exit: 3 }], { golden })).toBe('safe-stop exit-status');
    expect(await ending(rules, [{ exit: -1 }], { golden })).toBe('hang exit-status');
    expect(await judge(rules, [{ exit: 4 }], { golden })).toMatchObject({
      outcome: 'propagated',
      detail: 'exited with status 4',
    });
    expect(await ending([exits(0), exits('nonzero', 'segfault')], [{ exit: -256 }], { golden })).toBe(
      'segfault exit-status',
    );
    expect(await ending([exits('nonzero', 'segfault')], [{ exit: 0 }])).toBe('propagated exit-status');
  });

  test('a status has 32 bits, of which only a negative one is also known by its low byte', async () => {
    const rules = [exits(0), { ...exits(0xffff_fffe, 'hang'), cause: 'stuck' }, exits(1, 'safe-stop')];
    expect(await ending(rules, [{ exit: -2 }], { golden })).toBe('hang stuck');
    expect(await ending(rules, [{ exit: 257 }], { golden })).toBe('propagated exit-status');
  });

  test("a status that is not the golden run's is never ok", async () => {
    expect(await ending([exits(0), exits(1)], [{ exit: 1 }], { golden })).toBe('propagated exit-status');
    expect(await ending([exits(1)], [{ exit: 1 }])).toBe('propagated exit-status');
    expect(await ending([exits(1)], [{ exit: 1 }], { golden: [{ exit: 1 }] })).toBe('undetected no-effect');
    expect(await ending([{ event: 'power-off', outcome: 'ok' }], [{ exit: 2 }], { golden })).toBe(
      'propagated exit-status',
    );
  });

  test('an exit is a power-off where exits are not judged', async () => {
    expect(await judge([], [{ exit: 1 }])).toEqual({
      outcome: 'segfault',
      cause: 'power-off',
      detectionLatency: 7,
    });
    expect(await ending([exits(0), { event: 'power-off', outcome: 'hang' }], [{ exit: 1 }])).toBe(
      'hang power-off',
    );
  });

  test('powering off is an exit only if the golden run powers off too', async () => {
    const off = [{ event: 'power-off' }];
    expect(await judge([exits(0)], off, { golden: off })).toEqual(MASKED);
    expect(await ending([exits(0)], off, { golden })).toBe('segfault power-off');
    expect(await ending([exits(0), { event: 'power-off', outcome: 'hang' }], off, { golden })).toBe(
      'hang power-off',
    );
    expect(
      await ending([exits(0), exits(5, 'hang')], [{ event: 'power-off', qemuStatus: 5 }], { golden }),
    ).toBe('hang exit-status');
  });
});

describe('comparisons with the golden run', () => {
  const output = { output: 'differs', outcome: 'propagated' };
  const golden = [{ prints: 'sum 42\ndone\n', value: 1, ...PASS }];

  test('the first difference decides, and one in output needs no detail of its own', async () => {
    const rules = [{ memory: 'key', outcome: 'propagated' }, { register: 'r0', outcome: 'segfault' }, output];
    expect(await judge(rules, golden, { golden })).toEqual(MASKED);
    expect(await judge(rules, [{ value: 2, ...PASS }], { golden })).toMatchObject({
      cause: 'wrong-key',
      detail: 'ended with 02 at key+0, and the golden run with 01',
    });
    expect(await ending(rules.slice(1), [{ value: 2, ...PASS }], { golden })).toBe('segfault wrong-r0');
    expect(await judge(rules, [{ prints: 'sum 43', value: 1, ...PASS }], { golden })).toEqual({
      outcome: 'propagated',
      cause: 'wrong-output',
      detectionLatency: 7,
      detail: 'sum 43',
    });
  });

  test('a variable that can no longer be read is a difference', async () => {
    expect(
      await judge([{ memory: 'key', outcome: 'propagated' }], [{ value: 'unreadable', ...PASS }]),
    ).toMatchObject({
      outcome: 'propagated',
      detail: 'ended with key unreadable',
    });
  });

  test('a new line is noticed after a long output too', async () => {
    const prints = 'line\n'.repeat(1000);
    const long = [{ prints, ...PASS }];
    expect(await ending([output], [{ prints: `${prints}booting` }], { golden: long })).toBe(
      'propagated new-output',
    );
  });

  test('a recovery that leaves a wrong result is a failure', async () => {
    expect(
      await ending([{ symbol: 'retry', outcome: 'recovering' }, output], [{ at: [1] }, PASS], { golden }),
    ).toBe('propagated wrong-output');
  });

  test.each([
    ['a new line', 'booting\n', 'propagated new-output'],
    ['a new line that it does not finish', 'sum 42\nboot', 'propagated new-output'],
    ['a whole line that only begins as a known one does', 'sum 4\n', 'propagated new-output'],
    ['the start of the right output', 'sum 4', 'hang budget'],
    ['known lines again', 'sum 42\nsum 42\n\nsum', 'hang budget'],
    ['what the golden run prints after its ok', 'done\nbye\n', 'hang budget'],
    ['an ignored line', 'time 5\n', 'hang budget'],
    ['for all of a small budget', 'x'.repeat(100), 'hang budget'],
    ['without end', 'x'.repeat(2000), 'hang budget'],
  ])('a run that spins after printing %s', async (_, prints, expected) => {
    expect(await ending([{ ...output, ignore: 'time' }], [{ prints }], { golden, after: 'bye\n' })).toBe(
      expected,
    );
  });

  test('a new line before a hang is only a cause where output is not judged, and yields to verdicts', async () => {
    const prints = 'booting\n';
    expect(await judge([], [{ prints, event: 'halt' }])).toEqual({
      outcome: 'hang',
      cause: 'new-output',
      detail: 'booting',
    });
    expect(await ending([output, { event: 'halt', outcome: 'safe-stop' }], [{ prints, event: 'halt' }])).toBe(
      'safe-stop halt',
    );
    expect(await ending([output, { symbol: 'alarm', outcome: 'detected' }], [{ prints, at: [2] }])).toBe(
      'hang alarm',
    );
    expect(await ending([output], [{ prints, event: 'trap-loop' }])).toBe('hang trap-loop');
  });
});
