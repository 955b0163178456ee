/** Finds the service to verify in a composition, with the components that it needs. */

import { readFileSync } from 'node:fs';
import { analyse, formatDiagnostic, LIMITS } from '../idl/index.js';
import type { InterfaceModel } from '../idl/model.js';
import type { CompositionSpec } from '../image/schema.js';
import { findComposition, readComposition } from '../image/spec.js';
import { type Component, resolveSystem, type System } from '../image/system.js';
import { UserError } from '../support/errors.js';
import { decodeText, readText } from '../support/text.js';

export interface VerifiedService {
  name: string;
  /** The path of the IDL file, its text, and what the compiler makes of that. */
  idlFile: string;
  idl: string;
  model: InterfaceModel;
  /** The user's composition, cut down to the service and all that it calls. */
  composition: CompositionSpec;
  /** The names of the composition's own clients of the service. */
  clientNames: string[];
  /** The C text of the service and of those clients, in which to look for likely arguments. */
  sources: string[];
  /** Whether arguments may be the names of pages. */
  mapsPages: boolean;
  /** How the service depends on time: it or a component under it sets alarms, it or its stubs only read the clock, or not at all. */
  time: 'alarms' | 'clock' | 'none';
}

function chooseService(system: System, composition: CompositionSpec, file: string): Component {
  if (composition.target) return system.named(composition.target);
  const own = system.components.filter(({ name, service }) => service && composition.components?.[name]);
  const [only, other] = own;
  if (only && !other) return only;
  const choice = only
    ? `it has the services ${own.map(({ name }) => name).join(', ')}`
    : 'it declares no service';
  throw new UserError(`${file} has no "target", and ${choice}: name the one to verify with --target`);
}

function withCallees(system: System, component: Component): Set<Component> {
  const found = new Set([component]);
  for (const { calls } of found) for (const name of calls) found.add(system.named(name));
  return found;
}

function readSources(components: Component[]): string[] {
  return components.flatMap(({ sources }) => sources.map((source) => decodeText(readFileSync(source))));
}

export function loadService(nameOrPath: string, target?: string): VerifiedService {
  const file = findComposition(nameOrPath);
  const written = { ...readComposition(file), ...(target && { target }) };
  const system = resolveSystem(written, file);
  const service = chooseService(system, written, file);
  const { name, interface: idlFile } = service;
  if (!service.service || !idlFile)
    throw new UserError(`"${name}" in ${file} is not recovered, as it lacks "service: true"`);
  const needed = [...withCallees(system, service)];
  const driver = needed.find(({ device }) => device);
  if (driver)
    throw new UserError(`"${name}" needs the device of "${driver.name}", and verify runs with no devices`);

  const idl = readText(idlFile, LIMITS.sourceBytes);
  const { model, diagnostics } = analyse(idl, idlFile);
  if (!model) throw new UserError(diagnostics.map(formatDiagnostic).join('\n'));

  const isDeclared = (each: Component): boolean => Object.hasOwn(written.components ?? {}, each.name);
  const clients = system.components.filter((each) => isDeclared(each) && each.calls.includes(name));
  const kept = Object.entries(written.components ?? {}).filter(([each]) =>
    needed.includes(system.named(each)),
  );
  const { extends: _, ...settings } = written;
  const readsClock = readSources(needed.filter((each) => each.service)).some((text) =>
    /\bsg_now\b/.test(text),
  );
  // The stubs test their rules about waiting only while the processor is idle.
  const testsWaits = model.functions.some(({ waitsWhile, waitsUntil }) => waitsWhile ?? waitsUntil);
  return {
    name,
    idlFile,
    idl,
    model,
    composition: { ...settings, target: name, components: Object.fromEntries(kept) },
    clientNames: clients.filter((each) => !each.service).map((each) => each.name),
    sources: readSources([service, ...clients]),
    mapsPages: needed.some(({ privileges }) => privileges?.includes('map')),
    time: needed.some(({ interrupts }) => interrupts?.includes('alarm'))
      ? 'alarms'
      : readsClock || testsWaits
        ? 'clock'
        : 'none',
  };
}
