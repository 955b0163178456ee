import { hex } from '../../support/hex.js';
import type { ClassOf } from '../prune/def-use.js';
import type { Recipe, Site, Subject } from '../types.js';
import { injectCold, openCold, openSnapshot } from './breakpoints.js';
import { decodeAt, pruneClasses } from './classes.js';
import { classify } from './classify.js';
import { courseOf } from './course.js';
import { openDebugSession } from './debug.js';
import { codeOf, pcOf } from './golden.js';
import { REGISTERS } from './probe.js';
import { stepsOf } from './story.js';
import { readRole } from './target.js';
import { WarmInjector } from './warm.js';

/** An image of the bundled component system, with its golden run done. */
export async function prepareSystem(recipe: Recipe): Promise<Subject> {
  const course = await courseOf(recipe);
  const { target, golden } = course;
  const { id, data } = target.component;
  const elf = readRole(recipe, `symbols:${id}`);
  const site = (instruction: number): Site => {
    const entry = codeOf(golden, instruction);
    return { ...entry, pc: hex(entry.pc) };
  };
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
    classOf(instruction, flip) {
      classOf ??= pruneClasses(elf, golden);
      return classOf(instruction, flip);
    },
    async open(engine) {
      if (engine === 'cold') return openCold(course);
      return engine === 'snapshot' ? openSnapshot(course) : WarmInjector.open(target, golden);
    },
    async explain(fault) {
      const { probe, changes } = await injectCold(course, fault);
      return {
        verdict: classify(target, probe),
        site: site(fault.instruction),
        disassembly: decodeAt(elf, pcOf(golden, fault.instruction)).text,
        changes,
        steps: stepsOf(target, probe),
        serial: probe?.console() ?? '',
      };
    },
    debug: (fault) => openDebugSession(course, fault),
  };
}
