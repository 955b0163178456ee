/** Builds the two copies of a hardened service: the same objects twice, each with its half of the sync points. */
import { basename, dirname, join } from 'node:path';
import { UserError } from '../support/errors.js';
import { cachedFolder } from '../support/folder-cache.js';
import {
  HARDENED,
  hardenedUnit,
  type ImageInputs,
  libraryUnits,
  sourceUnits,
  stubsOf,
  unit,
} from './objects.js';
import type { Stubs } from './stubs.js';
import type { Component, System } from './system.js';
import { compile, compilerVersion, runBuildTool, type Unit } from './toolchain.js';

/** The symbols that each copy shows to the other and to the linker script. All its others become local. */
const EXPORTS = {
  first: ['sg_call_entry', 'sg_upcall_entry', 'sg_held', 'sg_due'],
  second: ['sg_second_call_entry', 'sg_second_upcall_entry', 'sg_second_held', 'sg_second_due'],
};

/** What the linker script makes or keeps for each copy apart. */
const RENAMED = {
  first: [],
  second: [
    'sg_held=sg_second_held',
    'sg_due=sg_second_due',
    'sg_hooks=sg_second_hooks',
    'sg_hooks_end=sg_second_hooks_end',
  ],
};

/** Stale stack contents differ between the copies, so no padding or unset variable may show them. */
async function zeroLocalsFlags(): Promise<string[]> {
  const major = Number(/(\d+)\.\d+\.\d+/.exec(await compilerVersion())?.[1]);
  return major < 12 ? [] : ['-ftrivial-auto-var-init=zero'];
}

/** A thread leaves the processor only in the scheduler. */
function canBlock(component: Component, system: System): boolean {
  return (
    Boolean(component.privileges?.includes('schedule')) ||
    component.calls.some((name) => canBlock(system.named(name), system))
  );
}

function stubUnits(
  service: Component,
  system: System,
  { stubs, defines, compositionFile }: ImageInputs,
): Unit[] {
  const { own, used } = stubsOf(service, stubs);
  const threads = system.components.flatMap((each) => each.threads).length;
  const all = { ...defines, SG_OUTPUT_PAGE_COUNT: canBlock(service, system) ? threads : 1 };
  const wrapper = (of: Stubs, side: 'clientSource' | 'serverSource'): Unit => {
    const wrappers = of.inCopies as NonNullable<Stubs['inCopies']>;
    return unit(wrappers[side], [of, wrappers], all, dirname(compositionFile));
  };
  return [
    ...own.map((each) => wrapper(each, 'serverSource')),
    ...used.map((each) => wrapper(each, 'clientSource')),
  ];
}

async function linkCopy(copy: keyof typeof EXPORTS, common: string[], name: string): Promise<string> {
  const half = [`${copy}.S`, `${copy}.c`, 'shared-pages.c'].map((file) =>
    hardenedUnit(unit(join(HARDENED, file), [])),
  );
  const objects = [...common, ...(await Promise.all(half.map(compile)))];
  const file = `${copy}-copy.o`;
  const changes = [
    ...EXPORTS[copy].map((symbol) => `--keep-global-symbol=${symbol}`),
    ...RENAMED[copy].map((pair) => `--redefine-sym=${pair}`),
  ];
  const folder = await cachedFolder('objects', [objects, file, changes], async (scratch) => {
    const job = `link component "${name}"`;
    await runBuildTool(
      'ld',
      ['-m', 'elf_i386', '-r', '-z', 'noexecstack', '-o', file, ...objects],
      scratch,
      job,
    );
    await runBuildTool('objcopy', [...changes, file], scratch, job);
  });
  return join(folder, file);
}

/** Gives `first-copy.o` and `second-copy.o`, which the linker script places by those names. */
export async function compileCopies(
  service: Component,
  system: System,
  inputs: ImageInputs,
): Promise<string[]> {
  if (service.device) {
    throw new UserError(
      `service "${service.name}" cannot be hardened, as both copies would read and write its device: ` +
        'move the "device" to an atomic component that the service calls',
    );
  }
  const flags = await zeroLocalsFlags();
  const units = [
    ...sourceUnits(service, inputs),
    ...stubUnits(service, system, inputs),
    // The copies have entry points of their own.
    ...libraryUnits(inputs.stubs).filter(({ source }) => basename(source) !== 'entry.S'),
  ];
  const common = await Promise.all(units.map((each) => compile({ ...hardenedUnit(each), flags })));
  return Promise.all([linkCopy('first', common, service.name), linkCopy('second', common, service.name)]);
}
