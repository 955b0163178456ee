/** The fault-free run of a user's image, with the checks that must pass before a campaign starts. */

import { copyFile } from 'node:fs/promises';
import type { PluginBuild } from '../../../qemu/plugin/plugin.js';
import { enterStage } from '../../../support/activity.js';
import { UserError } from '../../../support/errors.js';
import { sha256 } from '../../../support/hash.js';
import type { AccountEntry } from '../../space/account.js';
import { WarmCheckpoints } from '../engine/warm.js';
import type { SpaceFacts } from '../machine/address-spaces.js';
import { forWarmEngine, type Launcher, launch, withMachine } from '../machine/launcher.js';
import { type Checkpoint, CheckpointsUnsupported, type ExternalMachine } from '../machine/machine.js';
import { differenceNote, endingHint } from '../messages/error-hints.js';
import { describeAct } from '../messages/event-texts.js';
import { goldenNote } from '../messages/golden-notes.js';
import { recentOutput } from '../messages/output-excerpt.js';
import type { Program } from '../target/program.js';
import { decides } from '../target/schema.js';
import { DEFAULT_LIMIT } from '../target/settings.js';
import { type GoldenResult, JudgedRun } from '../verdict/classify.js';
import type { GuestEvent } from '../verdict/event.js';
import type { FinalState } from '../verdict/final-state.js';
import { accountOfRun } from './account.js';
import { type Aftermath, aftermathWarnings, endingOf, followAftermath } from './aftermath.js';
import { type FirstBoot, firstBoot } from './first-boot.js';
import { goldenWarnings, learnAccesses, uncountedWarnings } from './verdicts.js';
import { type TracedWindow, traceWindow, type Window } from './window.js';

const MAX_STEPS = 2 ** 32 - 2;
/** Snapshots are at least this many instructions apart, as loading one costs about as much as running those. */
const CHECKPOINT_SPACING = 200_000;
const MAX_CHECKPOINTS = 16;
const MAX_DISK_BYTES = 256 << 20;

export interface GoldenFacts
  extends Pick<FirstBoot, 'registers' | 'memory'>,
    Pick<Launcher, 'avoidBoot' | 'allowed'>,
    Omit<GoldenResult, 'output'> {
  /** Which of the instructions that it ran take faults. */
  account: AccountEntry[];
  /** About verdicts that may not do what their author meant. */
  warnings: string[];
  /** The instructions from `start` to the verdict. */
  goldenSteps: number;
  /** Why the warm engine cannot serve this guest. */
  warmUnsupported: string | undefined;
  budget: number;
  /** The serial output from `start` to the verdict, in base64. */
  output: string;
  spaces: SpaceFacts;
  /** None if the machine cannot be snapshotted. */
  checkpoints: Checkpoint[];
  /** See `fingerprint`. */
  endPrint: string;
}

/** All that two runs must have in common at their end. */
export async function fingerprint(machine: ExternalMachine): Promise<string> {
  const registers = machine.exit ? '' : sha256(await machine.gdb.readRegisters());
  return `${machine.step} ${registers} ${sha256(machine.serial())}`;
}

const after = ({ act, step }: GuestEvent, { settings }: Program): string =>
  `${describeAct(act, settings.arch)} after ${step.toLocaleString('en-US')} instructions`;

async function checkEvents({ events }: JudgedRun, machine: ExternalMachine, program: Program): Promise<void> {
  const wrong = events.find(({ outcome }) => outcome !== 'ok');
  if (!wrong) return;
  throw new UserError(
    `the golden run must reach ok, but its verdict is ${wrong.outcome} (${wrong.cause}): ` +
      `with no fault, the guest ${after(wrong, program)}${await goldenNote(machine, program)}\n` +
      (await endingHint(program, wrong, recentOutput(machine))),
  );
}

/** The run goes on from each checkpoint as it is loaded, so one that loses state shows in the run's end. */
async function saveCheckpoints(
  machine: ExternalMachine,
  run: JudgedRun,
  last: number,
  snapshots: string,
): Promise<Checkpoint[]> {
  const saved = [machine.checkpoint()];
  const room = Math.min(MAX_CHECKPOINTS, Math.floor(MAX_DISK_BYTES / machine.disk.size));
  const spacing = Math.max(CHECKPOINT_SPACING, Math.ceil(last / Math.max(room, 1)));
  for (let step = spacing; step < last; step += spacing) {
    await run.runTo(step);
    if (run.ending) break;
    const checkpoint = machine.checkpoint();
    await machine.saveSnapshot();
    await machine.restore(checkpoint, machine.serial());
    saved.push(checkpoint);
  }
  if (saved.length > 1) await copyFile(machine.disk.path, snapshots);
  return saved;
}

interface FirstRun extends Pick<GoldenFacts, 'finalState' | 'warnings' | 'uncounted'> {
  ending: GuestEvent;
  output: Buffer;
  print: string;
  warmUnsupported: string | undefined;
}

function unsupportedBy(error: unknown): string {
  if (error instanceof CheckpointsUnsupported) return error.message;
  throw error;
}

/**
 * The machine is at `start`. It runs to the end, and then does so again from the warm engine's checkpoints,
 * unless `warmUnsupported` says why it can have none.
 */
async function firstRun(
  machine: ExternalMachine,
  { program, spaces }: Launcher,
  limit: number,
  warmUnsupported?: string,
): Promise<FirstRun> {
  const newRun = (): JudgedRun => new JudgedRun(machine, program, spaces);
  const checkpoints = warmUnsupported === undefined ? await WarmCheckpoints.open(machine) : undefined;
  const run = newRun();
  await run.finish(limit);
  await checkEvents(run, machine, program);
  const finalState = run.finalState as FinalState;
  const first = {
    ending: run.ending as GuestEvent,
    finalState,
    output: machine.serial(),
    print: await fingerprint(machine),
    uncounted: run.places.uncounted,
    warnings: [
      ...goldenWarnings(machine, program, finalState),
      ...uncountedWarnings(program, run.places.uncounted),
    ],
  };
  // After an exit, the warm engine starts another QEMU.
  if (!checkpoints || machine.exit) return { ...first, warmUnsupported };
  const repeat = async (): Promise<string | undefined> => {
    checkpoints.restore(0, first.output);
    await newRun().finish(limit);
    return (await fingerprint(machine)) === first.print
      ? undefined
      : 'the golden run ends differently once it has been restored';
  };
  return { ...first, warmUnsupported: await repeat().catch(unsupportedBy) };
}

async function traceAndRepeat(
  launcher: Launcher,
  first: FirstRun,
  memory: FirstBoot['memory'],
  limit: number,
  snapshots: string,
): Promise<TracedWindow & Pick<GoldenFacts, 'checkpoints'> & { aftermath: Aftermath }> {
  const { program, spaces } = launcher;
  enterStage('tracing the window');
  const window = await withMachine(launch(launcher), (machine) =>
    traceWindow(machine, program, spaces, memory, first.ending.step + 1),
  );

  enterStage('checking that the golden run repeats');
  let difference = '';
  const repeat = (last: number): Promise<{ checkpoints: Checkpoint[]; aftermath: Aftermath } | GuestEvent> =>
    withMachine(launch(launcher), async (machine) => {
      const run = new JudgedRun(machine, program, spaces);
      // Stops, as experiments make them, must leave no mark either.
      await run.runTo(0);
      const checkpoints = launcher.snapshots ? await saveCheckpoints(machine, run, last, snapshots) : [];
      if (!run.ending) await run.runTo(last);
      if (!run.ending) await run.finish(limit);
      difference = differenceNote(first.output, machine.serial());
      if ((await fingerprint(machine)) !== first.print) return run.ending as GuestEvent;
      return { checkpoints, aftermath: await followAftermath(machine, launcher, first.ending) };
    });
  const last = window.steps.at(-1) as number;
  let second = await repeat(last);
  // A device that a snapshot restores only roughly costs the checkpoints, and not the campaign.
  if ('act' in second && last > CHECKPOINT_SPACING) second = await repeat(0);
  if ('act' in second) {
    const again =
      after(second, program) === after(first.ending, program)
        ? 'did so with other registers or output'
        : after(second, program);
    throw new UserError(
      `the golden run is not repeatable: the guest ${after(first.ending, program)}, and the next time it ${again} (${second.outcome}). ` +
        `It depends on something outside the machine, such as a random source or a network.${difference}\n` +
        'Remove that from qemu-args or cpu, or set start to a place after it is read.',
    );
  }
  return { ...window, ...second };
}

function slowEngineWarnings({ warmUnsupported }: FirstRun): string[] {
  return warmUnsupported
    ? [`the warm engine cannot serve it, so experiments are slower: ${warmUnsupported}`]
    : [];
}

/** Each pass has a QEMU of its own, as experiments do. `snapshots` is where the disk of checkpoints goes. */
export async function runGolden(
  program: Program,
  build: PluginBuild,
  snapshots: string,
): Promise<GoldenFacts & Window> {
  const { budget, slack } = program.settings;
  const limit = Math.min(budget ?? DEFAULT_LIMIT, MAX_STEPS);
  enterStage('booting to start, and saving the machine');
  const { registers, memory, bootSteps, ...booted } = await firstBoot(program, build, snapshots);
  enterStage('running with no fault');
  let launcher: Launcher = { ...booted.launcher, allowed: await learnAccesses(booted.launcher, limit) };

  const runFirst = (warmUnsupported?: string): Promise<FirstRun> =>
    withMachine(launch(forWarmEngine(launcher)), (machine) =>
      firstRun(machine, launcher, limit, warmUnsupported),
    );
  // A machine that has refused a checkpoint is of no further use.
  const first = await runFirst().catch((error: unknown) => runFirst(unsupportedBy(error)));
  const { aftermath, leftOut, windowSteps, ...repeated } = await traceAndRepeat(
    launcher,
    first,
    memory,
    limit,
    snapshots,
  ).catch((error: unknown) => {
    if (!(error instanceof UserError) || !launcher.snapshots || launcher.avoidBoot) throw error;
    // A snapshot that loses some of the machine's state costs that engine, and not the campaign.
    launcher = { ...launcher, snapshots: undefined };
    return traceAndRepeat(launcher, first, memory, limit, snapshots);
  });

  // A run that recovers by a reset boots again, and does its work from the beginning.
  const reboots = program.settings.verdicts.some(
    (rule) => rule.event === 'reset' && (!decides(rule) || rule.hit),
  );
  return {
    ...repeated,
    allowed: launcher.allowed,
    finalState: first.finalState,
    ending: endingOf(first.output, aftermath),
    uncounted: first.uncounted,
    account: accountOfRun(program, {
      ...repeated,
      leftOut,
      windowSteps,
      bootSteps,
      goldenSteps: first.ending.step,
      uncounted: first.uncounted,
    }),
    warnings: [...first.warnings, ...aftermathWarnings(program, aftermath), ...slowEngineWarnings(first)],
    registers,
    memory,
    endPrint: first.print,
    avoidBoot: launcher.avoidBoot,
    goldenSteps: first.ending.step,
    warmUnsupported: first.warmUnsupported,
    spaces: launcher.spaces.facts,
    output: first.output.toString('base64'),
    budget: budget ?? 3 * (first.ending.step + (reboots ? bootSteps : 0)) + slack,
  };
}
