import { expect, test } from 'vitest';
import { classify } from '../../../src/inject/bundled/engine/classify.js';

const [SCHED, SERVICE] = [1, 4];
const [PAGE_FAULT, REQUESTED] = [14, 37];
const target = {
  recipe: { settings: {} },
  component: { id: SERVICE },
  manifest: { components: ['booter', 'sched', 'buffers', 'storage', 'fs', 'user'].map((name) => ({ name })) },
};

const event = (kind: string, time: number, detail = 0, component = SERVICE) => ({
  kind,
  component,
  thread: 1,
  detail,
  value: 0,
  time,
});

/** The verdict on a run with this log, as the guest's probe would hold it. */
function verdictOn(ending: string, log: ReturnType<typeof event>[]) {
  const faults = log.filter(({ kind }) => kind === 'fault');
  const real = faults.filter(({ detail }) => detail !== REQUESTED);
  const events = real.length > 0 ? log.slice(log.indexOf(real[0])) : [];
  return classify(target, {
    stop: 'end',
    ending,
    faulted: real.reduce((mask, { component }) => mask | (1 << component), 0),
    faultCount: real.length,
    served: 0,
    eventCount: events.length,
    events: () => events,
    lastFault: () => faults.at(-1),
    console: () => 'a check\n',
  });
}

test('a crash that the workload asks for is no fault', () => {
  expect(verdictOn('passed', [event('fault', 10, REQUESTED)]).outcome).toBe('undetected');
});

test.each([
  [[REQUESTED], 'wrong-result'],
  [[PAGE_FAULT, REQUESTED], 'wrong-result'],
  [[PAGE_FAULT, PAGE_FAULT, REQUESTED], 'wrong-result'],
  [[REQUESTED, PAGE_FAULT], 'wrong-after-reboot'],
  [[REQUESTED, PAGE_FAULT, PAGE_FAULT], 'crash-loop'],
])('a check that fails after the faults %j is %s', (causes, expected) => {
  const log = causes.map((cause, time) => event('fault', time, cause));
  expect(verdictOn('check-failed', log).cause).toBe(expected);
});

test("the recovery from a requested crash is no part of a fault's latency", () => {
  const log = [
    event('fault', 10, PAGE_FAULT),
    event('rebooted', 50),
    event('fault', 900, REQUESTED),
    event('rebooted', 940),
    event('retry', 990),
  ];
  expect(verdictOn('passed', log)).toMatchObject({ detectionLatency: 10, recoveryLatency: 40 });
});

test('a requested crash of another service is not named as the fault elsewhere', () => {
  const log = [
    event('fault', 1, PAGE_FAULT),
    event('fault', 2, REQUESTED, SCHED),
    event('fault', 3, PAGE_FAULT, 5),
  ];
  expect(verdictOn('crashed', log).detail).toMatch(/^page-fault in user/);
});
