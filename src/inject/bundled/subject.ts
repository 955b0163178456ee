import { UserError } from '../../support/errors.js';
import { hex } from '../../support/hex.js';
import { aboutTarget } from '../external/recipe.js';
import { FAULT_MODELS, MODELS } from '../models.js';
import { subjectPruning } from '../prune/watched-run.js';
import { guideTo } from '../regions.js';
import { scopeOf } from '../scope.js';
import { openHoldingInjector, withStuckBit } from '../stuck-bits.js';
import type { Model, Recipe, Site, Subject } from '../types.js';
import { classify } from './classify.js';
import { openDebugSession } from './debug.js';
import { stepsOf } from './explain.js';
import { bundledGuest } from './fault-port.js';
import { bundledMemory, bundledSpace } from './fault-space.js';
import { codeOf, pcOf } from './golden.js';
import { injectCold, openCold, openSnapshot } from './injector.js';
import { QEMU_BINARY } from './machine.js';
import { watchMemory } from './memory-use.js';
import { prepareTarget } from './prepared-target.js';
import { decodeAt, pruneClasses } from './pruning.js';
import { codeFiles } from './struck-code.js';
import { choicesOf } from './target.js';
import { WarmInjector } from './warm.js';

/** The memory and the code that the other models strike are the target's alone. */
function requireSystemModel(model: Model): void {
  const fits = (name: Model): boolean =>
    !FAULT_MODELS[name].staged && ['registers', 'nothing'].includes(FAULT_MODELS[name].strikes);
  if (fits(model)) return;
  throw new UserError(
    `scope system cannot take the model ${model}; it takes ${MODELS.filter(fits).join(', ')}`,
  );
}

/** An image of the bundled component system, with its golden run done. */
export async function prepareBundled(recipe: Recipe): Promise<Subject> {
  const prepared = await prepareTarget(recipe);
  const { target, golden } = prepared;
  const elfAt = codeFiles(target);
  const site = (instruction: number): Site => {
    const { length: _, ...entry } = codeOf(golden, instruction);
    return { ...entry, pc: hex(entry.pc) };
  };
  const memory = bundledMemory(prepared, elfAt(target.component.text.start));
  const space = await bundledSpace(prepared, memory).catch((error: unknown) => {
    throw aboutTarget(recipe.target, error);
  });
  const { stepOf, lengthOf } = bundledGuest(golden);

  return {
    recipe,
    space,
    engines: ['warm', 'snapshot', 'cold'],
    ...(scopeOf(recipe) === 'system' && { requireModel: requireSystemModel }),
    site,
    lengthOf,
    stepOf,
    memoryGuide: () => guideTo(space.memory, choicesOf(recipe).regions, memory),
    ...subjectPruning(
      target.label,
      () => pruneClasses(elfAt, golden),
      () => watchMemory(prepared, space.memory),
    ),
    open: (engine) =>
      openHoldingInjector(QEMU_BINARY, async (stuckBit) => {
        const holding = { ...prepared, target: { ...target, stuckBit } };
        if (engine === 'cold') return openCold(holding);
        return engine === 'snapshot' ? openSnapshot(holding) : WarmInjector.open(holding.target, golden);
      }),
    async explain(fault) {
      const { probe, changes } = await withStuckBit(QEMU_BINARY, fault, (stuckBit) =>
        injectCold({ ...prepared, target: { ...target, stuckBit } }, fault),
      );
      const pc = pcOf(golden, fault.instruction);
      return {
        verdict: classify(target, probe),
        site: site(fault.instruction),
        disassembly: decodeAt(elfAt(pc), pc).text,
        changes,
        steps: stepsOf(target, probe),
        serial: probe?.console() ?? '',
      };
    },
    debug: (fault) => openDebugSession(prepared, fault),
  };
}
