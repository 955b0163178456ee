/** Generated stubs in the real guest, on the parts of the language that the bundled services leave out. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { boot } from '../guest/boot.js';
import { chain } from './arbitrary.js';
import { fixture, scratch } from './compile.js';

function compose(name, idl, service, workload, folder = scratch()) {
  const source = (text, file) => {
    writeFileSync(join(folder, file), text);
    return file;
  };
  const components = {
    [name]: {
      interface: source(idl, `${name}.idl`),
      sources: [source(service, 'service.c')],
      service: true,
      calls: ['sched'],
    },
    client: {
      sources: [source(workload, 'client.c')],
      calls: [name],
      privileges: ['judge'],
      threads: [{ entry: 'gardener', priority: 1 }],
    },
  };
  return join(folder, source(JSON.stringify({ target: name, components }), 'image.yaml'));
}

const read = (name) => readFileSync(fixture(`guest/${name}`), 'utf8');

test.each([[['STRICT']], [['KEYED']], [['CHILDREN']], [['KEYED', 'REMOVE', 'STRICT', 'EAGER']]])(
  'hundreds of crashes change no answer of a tree service with %j',
  async (options) => {
    const idl = options.map((option) => `#define ${option} 1\n`).join('') + read('tree.idl');
    const image = compose('tree', idl, read('tree.c'), read('gardener.c'));
    const run = (CRASHES) =>
      boot(image, 'superglue', { defines: { CRASHES, SEED: Number(process.env.IDL_SEED ?? 1) } });
    const calm = await run(0);
    expect(calm).toMatch(/^-?\d+ passed$/);
    expect(await run(1)).toBe(calm);
  },
);

test('an interface with more functions than a call word can number walks through them all', async () => {
  const steps = Array.from({ length: 259 }, (_, at) => at + 1);
  const service = `#include "long_server.h"
    static int reached, sum;
    long f0_impl(void) { return 1; }
    static int step(int number, int value) { return reached++ == number - 1 ? (sum += value) : -SG_EINVAL; }
    ${steps.map((number) => `int f${number}_impl(long id, int value) { return step(${number}, id * value); }`).join('\n')}`;
  const workload = `#include "long.h"
    #include "workload.h"
    void gardener(void) {
      long id = f0();
      ${steps
        .slice(0, -1)
        .map((number) => `f${number}(id, ${number});`)
        .join('\n')}
      sg_crash(SG_COMPONENT(long), 0);
      sg_check_equal(f259(id, 259), 259 * 260 / 2);
      sg_pass();
    }`;
  expect(await boot(compose('long', chain(260), service, workload), 'superglue')).toBe('passed');
});

test("the calling thread can be the descriptor, in the authors' spelling", async () => {
  const service = `#include "alarm_server.h"
    static unsigned periods[SG_MAX_THREADS];
    int alarm_set_impl(spdid_t caller, unsigned period) { periods[sg_caller_thread()] = period + caller; return 0; }
    int alarm_sleep_impl(spdid_t caller) { return periods[sg_caller_thread()] + caller; }
    unsigned long alarm_now_impl(void) { return 9; }`;
  const workload = `#include "alarm.h"
    #include "workload.h"
    void gardener(void) {
      sg_check_equal(alarm_now(), 9);
      sg_check_equal(alarm_sleep(1), -SG_EBADF);
      for (int round = 0; round < 100; round++) {
        sg_check_equal(alarm_set(1, round), 0);
        sg_crash(SG_COMPONENT(alarm), 0);
        sg_check_equal(alarm_sleep(1), round + 2);
      }
      sg_pass();
    }`;
  const idl = readFileSync(fixture('2015/alarm.h'), 'utf8');
  expect(await boot(compose('alarm', idl, service, workload), 'superglue')).toBe('passed');
});

test('a wait that outlives its descriptor is not tracked on the next, and a crash ends an interruptible one', async () => {
  expect(await boot(fixture('guest/gate.yaml'), 'superglue')).toBe('passed');
});
