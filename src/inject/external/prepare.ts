import { qemuProgram } from '../../qemu/architectures.js';
import type { StuckBit } from '../../qemu/plugin/stuck-bit.js';
import { UserError } from '../../support/errors.js';
import { warningsAbout } from '../../symbols/warnings.js';
import { FAULT_MODELS } from '../faults/models.js';
import { openHoldingInjector, withStuckBit } from '../faults/stuck-bits.js';
import { guideTo } from '../space/memory-guide.js';
import type { FaultSpace, PreparedTarget, TargetSpec } from '../types.js';
import { debug, explain } from './engine/explain.js';
import { guestFacts } from './engine/fault-port.js';
import { ExternalInjector } from './engine/injector.js';
import { type ExternalGolden, instructionAt, loadGolden } from './golden/golden.js';
import { externalPruning } from './golden/pruning.js';
import { memoryOf, withQemuArgs } from './golden/target-memory.js';
import { presetWarnings } from './messages/preset-warnings.js';
import { loadProgram } from './target/program.js';
import { aboutTarget } from './target/spec.js';
import { checkVerdicts } from './target/verdict-checks.js';

function spaceOf({ steps, registers, memory }: ExternalGolden): FaultSpace {
  const ranges: FaultSpace['memory'] = [];
  for (const { start, bytes } of memory) {
    const last = ranges.at(-1);
    if (last && last.start + BigInt(last.bytes) === BigInt(start)) last.bytes += bytes;
    else ranges.push({ start: BigInt(start), bytes });
  }
  return {
    instructions: steps.length,
    registers: registers.map(({ name, bits, mask }) => ({ name, bits, ...(mask && { mask }) })),
    memory: ranges,
  };
}

function holding(golden: ExternalGolden, stuckBit: StuckBit | undefined): ExternalGolden {
  return stuckBit ? { ...golden, stuckBit, program: withQemuArgs(golden.program, stuckBit.args) } : golden;
}

/** Boots a user's image and checks its golden run, or takes both from the cache. */
export async function prepareExternal(recipe: TargetSpec): Promise<PreparedTarget> {
  const golden = await loadGolden(loadProgram(recipe)).catch((error: unknown) => {
    throw aboutTarget(recipe.target, error);
  });
  const usable = {
    warm: golden.warmUnsupported === undefined,
    snapshot: golden.snapshots !== undefined,
    // The host's timing reaches a guest that boots from a disc, so two such boots are seldom alike.
    cold: !recipe.files.cdrom || golden.snapshots === undefined,
  };
  const engines = (['warm', 'snapshot', 'cold'] as const).filter((engine) => usable[engine]);
  const { arch, regions } = golden.program.settings;
  const qemu = qemuProgram(arch);
  const space = spaceOf(golden);

  return {
    recipe,
    space,
    engines,
    warnings: [
      ...golden.program.files.flatMap((file) => warningsAbout(file, file.name)),
      ...checkVerdicts(golden.program).warnings,
      ...golden.warnings,
      ...presetWarnings(golden),
    ],
    ending: golden.ending,
    account: golden.account,
    requireModel(model) {
      if (model === 'fail-stop') guestFacts(golden).failStopAddress();
      const unplaced = golden.program.files[0]?.unplaced;
      if (FAULT_MODELS[model].injectsInto === 'memory' && !regions && unplaced?.sections.length)
        throw new UserError(`target ${recipe.target}: its data cannot be found. ${unplaced.explanation}`);
    },
    site(instruction) {
      const { bytes: _, ...site } = instructionAt(golden, instruction);
      return site;
    },
    lengthOf: guestFacts(golden).lengthOf,
    stepOf: guestFacts(golden).stepOf,
    memoryGuide: () => guideTo(space.memory, regions, memoryOf(golden)),
    ...externalPruning(golden),
    async open(wanted) {
      const engine = engines.find((each) => wanted === 'auto' || each === wanted);
      if (!engine)
        throw new UserError(
          `target ${recipe.target} cannot use the ${wanted} engine, only ${engines.join(' or ')}`,
        );
      return openHoldingInjector(
        qemu,
        async (stuckBit) => new ExternalInjector(holding(golden, stuckBit), engine),
      );
    },
    explain: (fault) => withStuckBit(qemu, fault, (stuckBit) => explain(holding(golden, stuckBit), fault)),
    debug: (fault) => debug(golden, fault),
  };
}
