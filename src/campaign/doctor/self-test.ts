/** Faults with known outcomes, which show whether the plugin and the engines work with the installed QEMU. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { externalTargetSchema } from '../../inject/external/index.js';
import { prepareTarget } from '../../inject/prepare.js';
import { sweep } from '../../inject/sweep.js';
import type { Fault, Outcome, PreparedTarget, TargetSpec } from '../../inject/types.js';
import type { ArchitectureName } from '../../qemu/architectures.js';
import { isTriedQemu } from '../../qemu/versions.js';
import { messageOf, UserError } from '../../support/errors.js';
import { hex } from '../../support/hex.js';
import { withTempFolder } from '../../support/temp-folder.js';
import { qemuVersions } from '../provenance.js';
import { resolveTarget } from '../targets.js';
import { SELF_TEST_GUESTS, type SelfTestGuest, STEP } from './self-test-guests.js';

interface KnownFault {
  name: string;
  fault: Fault;
  outcome: Outcome;
}

/** Runs the faults in order, on one machine for each engine. Gives the engines that it tried, in words. */
export async function expectOnEveryEngine(prepared: PreparedTarget, known: KnownFault[]): Promise<string> {
  const faults = known.map(({ fault }) => fault);
  for (const engine of prepared.engines) {
    const results = await sweep(prepared, faults, engine);
    for (const [index, { name, outcome }] of known.entries()) {
      const verdict = results[index]?.verdict;
      if (verdict?.outcome === outcome) continue;
      throw new Error(
        `under the ${engine} engine, ${name} ended as ${verdict?.outcome} (${verdict?.cause}), not ${outcome}`,
      );
    }
  }
  return prepared.engines.join(', ');
}

/** The skip changes code that an earlier run has had translated. The last run shows whatever was not restored. */
function knownFaults({ register, word }: SelfTestGuest): KnownFault[] {
  const none: Fault = { model: 'none', instruction: STEP.load, flips: [] };
  return [
    {
      name: 'a flip in a register',
      fault: { model: 'single-bit', instruction: STEP.check, flips: [{ location: register, bit: 1 }] },
      outcome: 'propagated',
    },
    { name: 'a skip', fault: { model: 'skip', instruction: STEP.add, flips: [] }, outcome: 'propagated' },
    {
      name: 'a flip in memory',
      fault: { model: 'memory-bit', instruction: STEP.load, flips: [{ location: hex(word), bit: 1 }] },
      outcome: 'propagated',
    },
    { name: 'a run with no fault', fault: none, outcome: 'undetected' },
  ];
}

/** Gives a sentence on what it did, or throws. */
export function selfTest(arch: ArchitectureName): Promise<string> {
  const guest = SELF_TEST_GUESTS[arch];
  const target = externalTargetSchema.parse({
    name: arch,
    arch,
    [guest.loadedAs]: 'self-test.bin',
    memory: 16,
    start: hex(guest.start),
    regions: [`${hex(guest.word)}-${hex(guest.word + 3)}`],
    verdicts: [
      { address: hex(guest.pass), outcome: 'ok' },
      { address: hex(guest.wrong), outcome: 'propagated' },
    ],
  });
  return withTempFolder('self-test', async (folder) => {
    writeFileSync(join(folder, 'self-test.bin'), guest.image);
    const prepared = await prepareTarget(await resolveTarget(target, folder).recipe('base'));
    const engines = await expectOnEveryEngine(prepared, knownFaults(guest));
    return `changed a register, code and memory, and restored them and a timer (${engines})`;
  });
}

async function vetVersion(version: string, specs: readonly TargetSpec[]): Promise<string> {
  const untried = `superglue has not been tried with ${version}`;
  const external = specs.filter(({ kind }) => kind === 'external');
  for (const arch of new Set(external.map(({ settings }) => (settings.arch ?? 'i386') as ArchitectureName))) {
    try {
      await selfTest(arch);
    } catch (error) {
      throw new UserError(
        `${untried}, and its self-test fails there: ${messageOf(error)}\ndocs/platforms.md lists the versions that work.`,
      );
    }
  }
  return external.length > 0 ? `${untried}. Its self-test passes there.` : `${untried}.`;
}

/**
 * A warning for each version of QEMU that the targets need and that has not been tried. The plugin relies on QEMU's
 * internals, so a user's image runs only if the self-test passes.
 */
export async function vetQemu(specs: readonly TargetSpec[]): Promise<string[]> {
  const untried = new Map<string, TargetSpec[]>();
  for (const spec of new Set(specs)) {
    const [version = ''] = Object.values(await qemuVersions([spec]));
    if (!isTriedQemu(version)) untried.set(version, [...(untried.get(version) ?? []), spec]);
  }
  const warnings: string[] = [];
  for (const [version, own] of untried) warnings.push(await vetVersion(version, own));
  return warnings;
}
