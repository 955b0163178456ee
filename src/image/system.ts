/** Completes a composition into a whole system: bundled components added, all numbered and checked. */
import { existsSync } from 'node:fs';
import { UserError } from '../support/errors.js';
import type { ComponentSpec, CompositionSpec, ThreadSpec } from './schema.js';
import { bundledComponents, readBundledComponent } from './spec.js';

/** SG_MAX_COMPONENTS and SG_MAX_THREADS: each set of them is a 32-bit mask in the kernel. */
const MAX_COMPONENTS = 32;
const MAX_THREADS = 32;

/** In every image. The booter must be number 0, so that its thread is the idle thread. */
const CORE = ['booter', 'sched', 'buffers', 'storage'];

export interface Component extends ComponentSpec {
  name: string;
  id: number;
  sources: string[];
  /** The declared servers, and those that the runtime library calls on the component's behalf. */
  calls: string[];
  threads: (ThreadSpec & { id: number })[];
}

/** Whether a component uses the system, as a workload does, rather than being part of it. */
export function isApplication({ name, service }: Component): boolean {
  return !service && !CORE.includes(name);
}

export interface System {
  /** By id. A server comes before its clients. */
  components: Component[];
  named(name: string): Component;
}

function serversOf(name: string, spec: ComponentSpec): string[] {
  const implied = CORE.includes(name) ? [] : ['buffers'];
  // A thread whose entry function returns parks itself for good.
  if (spec.threads?.length) implied.push('sched');
  return [...new Set([...(spec.calls ?? []), ...implied])];
}

function check(name: string, spec: ComponentSpec, refuse: (why: string) => never): string[] {
  if (name === 'kernel') refuse('a component cannot be called "kernel"');
  if (!spec.sources) refuse(`component "${name}" needs "sources", or "use" with a bundled component`);
  if (spec.service && !spec.interface) refuse(`service "${name}" needs an "interface"`);
  if ((spec.service || spec.atomic) && spec.threads?.length) {
    refuse(`"${name}" is never preempted, so it cannot have threads: its clients' threads migrate into it`);
  }
  if (name !== 'booter' && spec.threads?.some(({ priority }) => priority === 0)) {
    refuse(`a thread of "${name}" has priority 0, which is the idle thread's; use 1 to 255`);
  }
  if (Boolean(spec.device) !== Boolean(spec.interrupts?.includes('device'))) {
    refuse(`component "${name}" needs both a "device" and the "device" interrupt, or neither`);
  }
  const missing = [...spec.sources, spec.interface, spec.files].find((file) => file && !existsSync(file));
  if (missing) refuse(`component "${name}": ${missing} does not exist`);
  return spec.sources;
}

function serversFirst(
  specs: Record<string, ComponentSpec>,
  refuse: (why: string) => never,
): Map<string, ComponentSpec> {
  const ordered = new Map<string, ComponentSpec>();
  const visit = (name: string, clients: string[]): void => {
    if (clients.includes(name)) refuse(`calls form a cycle: ${[...clients, name].join(' -> ')}`);
    const spec = Object.hasOwn(specs, name) ? specs[name] : (ordered.get(name) ?? readBundledComponent(name));
    if (!spec) {
      const known = [...new Set([...Object.keys(specs), ...bundledComponents()])].join(', ');
      refuse(`"${clients.at(-1)}" calls "${name}", which is not a component; there are ${known}`);
    }
    if (clients.length && !spec.interface)
      refuse(`"${clients.at(-1)}" calls "${name}", which has no interface`);
    if (ordered.has(name)) return;
    if (name === 'booter') ordered.set(name, spec);
    for (const server of serversOf(name, spec)) visit(server, [...clients, name]);
    ordered.set(name, spec);
  };
  for (const name of [...CORE, ...Object.keys(specs)]) visit(name, []);
  return ordered;
}

export function resolveSystem(composition: CompositionSpec, file: string): System {
  function refuse(why: string): never {
    throw new UserError(`${file}: ${why}`);
  }
  let threadCount = 0;
  const components = [...serversFirst(composition.components ?? {}, refuse)].map(
    ([name, spec], id): Component => ({
      ...spec,
      name,
      id,
      sources: check(name, spec, refuse),
      calls: serversOf(name, spec),
      threads: (spec.threads ?? []).map((thread) => ({ ...thread, id: threadCount++ })),
    }),
  );
  if (components.length > MAX_COMPONENTS)
    refuse(`${components.length} components; at most ${MAX_COMPONENTS} fit`);
  if (threadCount > MAX_THREADS)
    refuse(`${threadCount} threads, with the idle one; at most ${MAX_THREADS} fit`);

  const drivers = components.filter(({ device }) => device).map(({ name }) => name);
  if (drivers.length > 1) refuse(`${drivers.join(' and ')} each have a "device"; an image has at most one`);

  const named = (name: string): Component =>
    components.find((component) => component.name === name) ??
    refuse(`"${name}" is not in this image, which has ${components.map((c) => c.name).join(', ')}`);
  if (composition.target) named(composition.target);
  return { components, named };
}
