import { hex } from '../../support/hex.js';
import type { ClassOf } from '../prune/def-use.js';
import type { Recipe, Site, Subject } from '../types.js';
import { classify } from './classify.js';
import { openDebugSession } from './debug.js';
import { stepsOf } from './explain.js';
import { codeOf, pcOf, timeOf } from './golden.js';
import { injectCold, openCold, openSnapshot } from './injector.js';
import { prepareTarget } from './prepared-target.js';
import { REGISTERS } from './probe.js';
import { decodeAt, pruneClasses } from './pruning.js';
import { readRole } from './target.js';
import { WarmInjector } from './warm.js';

/** An image of the bundled component system, with its golden run done. */
export async function prepareBundled(recipe: Recipe): Promise<Subject> {
  const prepared = await prepareTarget(recipe);
  const { target, golden } = prepared;
  const { id, data } = target.component;
  const elf = readRole(recipe, `symbols:${id}`);
  const site = (instruction: number): Site => {
    const entry = codeOf(golden, instruction);
    return { ...entry, pc: hex(entry.pc) };
  };
  const lengths = golden.code.map(({ pc }) => decodeAt(elf, pc).length);
  let classOf: ClassOf | undefined;

  return {
    recipe,
    space: {
      instructions: golden.steps.length,
      registers: REGISTERS.map((name) => ({ name, bits: 32 })),
      memory: [{ start: BigInt(data.start), bytes: data.end - data.start }],
    },
    engines: ['warm', 'snapshot', 'cold'],
    site,
    lengthOf: (instruction) => lengths[golden.steps[instruction] as number] as number,
    stepOf: (instruction) => timeOf(golden, instruction),
    classOf(instruction, flip) {
      classOf ??= pruneClasses(elf, golden);
      return classOf(instruction, flip);
    },
    async open(engine) {
      if (engine === 'cold') return openCold(prepared);
      return engine === 'snapshot' ? openSnapshot(prepared) : WarmInjector.open(target, golden);
    },
    async explain(fault) {
      const { probe, changes } = await injectCold(prepared, fault);
      return {
        verdict: classify(target, probe),
        site: site(fault.instruction),
        disassembly: decodeAt(elf, pcOf(golden, fault.instruction)).text,
        changes,
        steps: stepsOf(target, probe),
        serial: probe?.console() ?? '',
      };
    },
    debug: (fault) => openDebugSession(prepared, fault),
  };
}
