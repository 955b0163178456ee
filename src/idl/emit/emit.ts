import type { InterfaceModel, Mechanism } from '../model.js';
import { baseClient, callsHeader } from './calls.js';
import { recoveringClient } from './client.js';
import { plainHeader, serverHeader } from './headers.js';
import { planOf } from './plan.js';
import { serverStub } from './server.js';

export interface EmitOptions {
  /** Mechanisms to leave out, to see what each is needed for. */
  without?: readonly Mechanism[];
}

/** The C files of an interface, by name. */
export function emit(model: InterfaceModel, { without }: EmitOptions = {}): Record<string, string> {
  const plan = planOf(model, without);
  const { name } = model;
  return {
    [`${name}.h`]: plainHeader(model),
    [`${name}_server.h`]: serverHeader(model),
    [`${name}_calls.h`]: callsHeader(model, plan.wires),
    [`${name}_client.c`]: recoveringClient(plan),
    [`${name}_server.c`]: serverStub(model, plan.wires, 'The server stub that recovers.', plan.uses),
    [`${name}_client_base.c`]: baseClient(model),
    [`${name}_server_base.c`]: serverStub(model, plan.wires, 'The server stub with no recovery.', new Set()),
  };
}
