import { UserError } from '../../support/errors.js';
import { hex } from '../../support/hex.js';
import { aboutTarget } from '../external/index.js';
import { FAULT_MODELS, MODELS } from '../faults/models.js';
import { openHoldingInjector, withStuckBit } from '../faults/stuck-bits.js';
import { targetPruning } from '../prune/watched-run.js';
import { injectedEntries, stepsEntry } from '../space/account.js';
import { guideTo } from '../space/memory-guide.js';
import { scopeOf } from '../space/scope.js';
import type { Model, PreparedTarget, Site, TargetSpec } from '../types.js';
import { classify } from './engine/classify.js';
import { openDebugSession } from './engine/debug.js';
import { stepsOf } from './engine/explain.js';
import { bundledGuest } from './engine/fault-port.js';
import { injectCold, openCold, openSnapshot } from './engine/injector.js';
import { WarmInjector } from './engine/warm.js';
import { bundledMemory, bundledSpace } from './golden/fault-space.js';
import { codeOf, pcOf } from './golden/golden.js';
import { codeFiles } from './golden/injected-code.js';
import { watchMemory } from './golden/memory-use.js';
import { decodeAt, pruneClasses } from './golden/pruning.js';
import { recordTarget } from './golden/recorded-target.js';
import { QEMU_BINARY } from './machine/machine.js';
import { choicesOf } from './target/target.js';

/** The memory and the code that the other models inject into are the target's alone. */
function requireSystemModel(model: Model): void {
  const fits = (name: Model): boolean =>
    !FAULT_MODELS[name].staged && ['registers', 'nothing'].includes(FAULT_MODELS[name].injectsInto);
  if (fits(model)) return;
  throw new UserError(
    `scope system cannot take the model ${model}; it takes ${MODELS.filter(fits).join(', ')}`,
  );
}

/** An image of the bundled component system, with its golden run done. */
export async function prepareBundled(recipe: TargetSpec): Promise<PreparedTarget> {
  const prepared = await recordTarget(recipe);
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
    account: [
      ...injectedEntries(golden.code, golden.steps),
      ...stepsEntry('other-components', golden.end - golden.steps.length),
    ],
    site,
    lengthOf,
    stepOf,
    memoryGuide: () => guideTo(space.memory, choicesOf(recipe).regions, memory),
    ...targetPruning(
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
