/** The library's single faults. A program makes them up itself, so each is checked against the target. */
import { z } from 'zod';
import { FAULT_MODELS, MODELS } from '../inject/faults/models.js';
import * as preparation from '../inject/prepare.js';
import * as sweeps from '../inject/sweep.js';
import {
  ENGINES,
  type Engine,
  type Fault,
  type FaultSpace,
  type Flip,
  type PreparedTarget,
  type TargetSpec,
} from '../inject/types.js';
import { messageOf, UserError } from '../support/errors.js';
import { describeUnknown } from '../support/suggest.js';
import { checkArgument } from '../support/yaml.js';
import { callback } from './options.js';

const ADDRESS = /^0x[\da-f]+$/i;

const engineSchema = z.enum(ENGINES);
const targetSpecSchema = z.looseObject(
  {
    kind: z.enum(['system', 'external']),
    files: z.record(z.string(), z.looseObject({ sha256: z.string(), path: z.string() })),
    settings: z.looseObject({}),
  },
  { error: 'expected a recipe, as `await target.recipe(variant)` gives' },
);
const preparedSchema = z.custom(
  (value) => callback.safeParse((value as PreparedTarget | undefined)?.open).success,
  'expected a subject, as `await prepareSubject(recipe)` gives',
);
const faultsSchema = z.custom<Iterable<Fault>>(
  (value) => Symbol.iterator in Object(value),
  'expected a list of faults',
);

function instructionSchema({ instructions }: FaultSpace): z.ZodNumber {
  return z
    .int()
    .min(0)
    .max(instructions - 1);
}

/** Why a register or a byte has no such bit. Undefined if it has, or if only the engine can tell. */
function flipProblem({ registers }: FaultSpace, { location, bit }: Flip): string | undefined {
  const bits = ADDRESS.test(location) ? 8 : registers.find(({ name }) => name === location)?.bits;
  return bits === undefined || bit < bits
    ? undefined
    : `${location} has bits 0 to ${bits - 1}, and no bit ${bit}`;
}

/** A flip may name a register or byte outside the fault space. If the engine has no such place, that is bad input. */
function asUserError({ registers }: FaultSpace, { model, flips }: Fault, error: unknown): unknown {
  const names = registers.map(({ name }) => name);
  const unknown = flips.find(({ location }) => !ADDRESS.test(location) && !names.includes(location));
  if (unknown && FAULT_MODELS[model].injectsInto === 'registers') {
    return new UserError(`${describeUnknown('register', unknown.location, names)} (${messageOf(error)})`);
  }
  return error instanceof RangeError ? new UserError(error.message) : error;
}

function flipsProblem(
  space: FaultSpace,
  { model, flips }: Pick<Fault, 'model' | 'flips'>,
): string | undefined {
  const { injectsInto } = FAULT_MODELS[model];
  if (injectsInto === 'instructions') return undefined;
  if (injectsInto === 'nothing') return flips.length > 0 ? `a ${model} fault has no flips` : undefined;
  if (flips.length === 0) return `a ${model} fault needs a flip`;
  return flips.map((flip) => flipProblem(space, flip)).find((problem) => problem !== undefined);
}

function faultSchema(space: FaultSpace): z.ZodType<Fault> {
  return z
    .looseObject({
      model: z.enum(MODELS),
      instruction: instructionSchema(space),
      flips: z.array(z.looseObject({ location: z.string(), bit: z.int().min(0) })).default([]),
      parameter: z.int().min(0).optional(),
    })
    .superRefine((fault, context) => {
      const message = flipsProblem(space, fault);
      if (message) context.addIssue({ code: 'custom', path: ['flips'], message });
    });
}

/** Does and checks a target's golden run, or finds it in the cache. */
export async function prepareTarget(recipe: TargetSpec): Promise<PreparedTarget> {
  checkArgument('recipe', recipe, targetSpecSchema);
  const prepared = await preparation.prepareTarget(recipe);
  const [faults, instructions] = [faultSchema(prepared.space), instructionSchema(prepared.space)];
  const checking =
    <Result>(use: (fault: Fault) => Promise<Result>) =>
    async (given: Fault): Promise<Result> => {
      const fault = checkArgument('fault', given, faults);
      try {
        return await use(fault);
      } catch (error) {
        throw asUserError(prepared.space, fault, error);
      }
    };
  return {
    ...prepared,
    site: (instruction) => prepared.site(checkArgument('instruction', instruction, instructions)),
    explain: checking((fault) => prepared.explain(fault)),
    debug: checking((fault) => prepared.debug(fault)),
    async open(engine) {
      const injector = await prepared.open(checkArgument('engine', engine, engineSchema));
      return {
        engine: injector.engine,
        run: checking((fault) => injector.run(fault)),
        close: () => injector.close(),
      };
    },
  };
}

/** Executes every fault, in the order given. All are checked before the first runs. */
export async function sweep(
  prepared: PreparedTarget,
  faults: Iterable<Fault>,
  engine: Engine = 'auto',
): Promise<sweeps.Result[]> {
  checkArgument('subject', prepared, preparedSchema);
  const listed = [...checkArgument('faults', faults, faultsSchema)];
  const checked = checkArgument('faults', listed, z.array(faultSchema(prepared.space)));
  const results = await sweeps.sweep(prepared, checked, checkArgument('engine', engine, engineSchema));
  return results.map((result, index) => ({ ...result, fault: listed[index] as Fault }));
}
