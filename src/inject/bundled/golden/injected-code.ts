/** Which instructions of the window take faults, and which file of the image holds each. */
import { type ComponentManifest, TEXT_MARKERS } from '../../../image/index.js';
import { UserError } from '../../../support/errors.js';
import type { Elf } from '../../../symbols/elf.js';
import { scopeOf } from '../../space/scope.js';
import { type BundledTarget, readRole } from '../target/target.js';

export function componentAt({ manifest }: BundledTarget, pc: number): ComponentManifest | undefined {
  return manifest.components.find(({ text }) => pc >= text.start && pc < text.end);
}

/** Gives the ELF file of any address of code. Each is read once. */
export function codeFiles(target: BundledTarget): (pc: number) => Elf {
  const files = new Map<number, Elf>();
  return (pc) => {
    const id = componentAt(target, pc)?.id;
    if (id === undefined) return target.kernel;
    if (!files.has(id)) files.set(id, readRole(target.recipe, `symbols:${id}`));
    return files.get(id) as Elf;
  };
}

/** Library code in an application, such as memcpy(), works for whichever of the other two called it. */
type Owner = 'system' | 'workload' | 'caller';

function ownerInApplication(elf: Elf, pc: number): Owner {
  const [stubs, library] = [TEXT_MARKERS.stubs, TEXT_MARKERS.library].map((marker) => {
    const symbol = elf.symbols.find(({ name }) => name === marker);
    if (!symbol)
      throw new UserError(`${elf.path} has no symbol "${marker}", so its stubs cannot be told apart`);
    return Number(symbol.address);
  }) as [number, number];
  if (pc < stubs) return 'workload';
  return pc < library ? 'system' : 'caller';
}

/** All but the applications' own code: the kernel, every system component, and the applications' client stubs. */
function systemFilter(target: BundledTarget, addresses: readonly number[]): (address: number) => boolean {
  const elfAt = codeFiles(target);
  const places = addresses.map((pc): { id: number; owner: Owner } => {
    const component = componentAt(target, pc);
    const isSystem = !component?.application || component === target.component;
    return { id: component?.id ?? -1, owner: isSystem ? 'system' : ownerInApplication(elfAt(pc), pc) };
  });
  const inStubs = new Map<number, boolean>();
  return (address) => {
    const { id, owner } = places[address] as (typeof places)[number];
    if (owner !== 'caller') inStubs.set(id, owner === 'system');
    return inStubs.get(id) ?? false;
  };
}

/** The times of the instructions that take faults. `window` gives each as an index into `addresses`. */
export function injectedTimes(
  target: BundledTarget,
  addresses: readonly number[],
  window: Uint32Array,
): Uint32Array {
  const inTarget = addresses.map((pc) => componentAt(target, pc) === target.component);
  if (!window.some((address) => inTarget[address])) {
    throw new UserError(
      `in ${target.label}, "${target.component.name}" does not run between sg_window_open() and sg_window_close()`,
    );
  }
  const isInjected =
    scopeOf(target.recipe) === 'system'
      ? systemFilter(target, addresses)
      : (address: number) => inTarget[address];
  return window.map((_, time) => time).filter((time) => isInjected(window[time] as number));
}
