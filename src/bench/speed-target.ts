/** A campaign on a user's image, beside a new QEMU and `gdb -batch` for each fault. */
import { loadCampaign } from '../campaign/load.js';
import { provenanceOf } from '../campaign/provenance.js';
import { runCampaign } from '../campaign/run.js';
import { type ExternalGolden, loadGolden } from '../inject/external/golden.js';
import { guestArgs } from '../inject/external/machine.js';
import { loadProgram } from '../inject/external/program.js';
import { prepareExternal } from '../inject/external/subject.js';
import { sweep } from '../inject/sweep.js';
import type { Fault, Outcome } from '../inject/types.js';
import { requireGdb, runGdbScript } from '../qemu/real-gdb.js';
import type { Experiment } from '../store/types.js';
import { UserError } from '../support/errors.js';
import { hex } from '../support/hex.js';
import { type measureSpeed, type SpeedMeasurement, type SpeedOptions, withScratchStore } from './speed.js';

type Timing = Pick<SpeedMeasurement['values'], 'executed' | 'deduced' | 'seconds' | 'differing'>;

async function runScripted({ program, code, codeIndex }: ExternalGolden, fault: Fault): Promise<Outcome> {
  const { settings, start, markers, files } = program;
  const pcOf = (index: number | undefined): string | undefined => code[index ?? -1]?.pc;
  const pc = pcOf(codeIndex[fault.instruction]);
  const passes = codeIndex.subarray(1, fault.instruction + 1).filter((index) => pcOf(index) === pc).length;
  const commands = [
    [`tbreak *${hex(start?.address ?? 0)}`, 'continue'],
    passes > 0 ? [`tbreak *${pc}`, `ignore $bpnum ${passes - 1}`, 'continue'] : [],
    fault.flips.map(
      ({ location, bit }) => `set $${location} = (long long)$${location} ^ ${hex(1n << BigInt(bit))}`,
    ),
    markers.flatMap((place) => (place ? [`break *${hex(place.address)}`] : [])),
    ['continue', 'printf "ended at %#lx\\n", $pc'],
  ].flat();
  const { stdout } = await runGdbScript(settings.arch, guestArgs(program), commands, files[0]?.path ?? '');
  const ended = /ended at (\w+)/.exec(stdout)?.[1];
  const outcome =
    settings.verdicts[markers.findIndex((place) => place && hex(place.address) === ended)]?.outcome;
  // With no pc, the machine has reset.
  return outcome === 'ok' ? 'undetected' : ((outcome ?? 'segfault') as Outcome);
}

async function time(
  sample: readonly Experiment[],
  run: (faults: Fault[]) => Promise<Outcome[]>,
): Promise<Timing> {
  const started = performance.now();
  const outcomes = await run(sample.map(({ fault }) => fault));
  const differing = sample.filter(({ verdict }, index) => verdict.outcome !== outcomes[index]).length;
  return { executed: sample.length, deduced: 0, seconds: (performance.now() - started) / 1000, differing };
}

function spread<Item>(items: readonly Item[], most: number): Item[] {
  const count = Math.min(most, items.length);
  return Array.from(
    { length: count },
    (_, index) => items[Math.floor(((index + 0.5) * items.length) / count)] as Item,
  );
}

export async function measureTargetSpeed(
  file: string,
  { snapshotSamples, coldSamples }: SpeedOptions,
  onProgress: (text: string) => void,
): ReturnType<typeof measureSpeed> {
  const campaign = loadCampaign(file, { models: ['single-bit'] });
  const [target, ...others] = campaign.targets;
  if (!target || target.hasVariants || others.length > 0)
    throw new UserError(`${file} must have one target, an image of your own`);
  const recipe = await target.recipe('base');
  requireGdb(recipe.settings.arch);
  const golden = await loadGolden(loadProgram(recipe));
  if (golden.program.markers.includes(undefined) || !golden.program.start?.file) {
    throw new UserError('the scripted baseline needs a start and verdicts that are all symbols');
  }
  const subject = await prepareExternal(recipe);
  const [best = 'cold'] = subject.engines;

  onProgress(`Measuring ${best}: the whole campaign`);
  const { all, seconds } = await withScratchStore(async (store) => {
    const started = performance.now();
    const run = await runCampaign(store, { ...campaign, engine: best }, { jobs: 1 });
    const seconds = (performance.now() - started) / 1000;
    return { seconds, all: store.cells.ofRun(run.id).flatMap(({ id }) => [...store.experiments.ofCell(id)]) };
  });
  const executed = all.filter((each) => each.executed);
  const errors = all.filter(({ verdict }) => verdict.outcome === 'error').length;
  const rows: [string, Timing][] = [
    [best, { executed: executed.length, deduced: all.length - executed.length, seconds, differing: errors }],
  ];
  for (const engine of subject.engines.slice(1)) {
    onProgress(`Measuring ${engine}`);
    const sample = spread(executed, engine === 'cold' ? coldSamples : snapshotSamples);
    rows.unshift([
      engine,
      await time(sample, async (faults) =>
        (await sweep(subject, faults, engine)).map(({ verdict }) => verdict.outcome),
      ),
    ]);
  }
  onProgress('Measuring scripted');
  // A script can end a hang only by a time-out, which would make it look slower than it must be.
  const ending = spread(
    executed.filter(({ verdict }) => verdict.outcome !== 'hang'),
    coldSamples,
  );
  const baseline = await time(ending, async (faults) => {
    const outcomes: Outcome[] = [];
    for (const fault of faults) outcomes.push(await runScripted(golden, fault));
    return outcomes;
  });
  rows.unshift(['scripted', baseline]);

  const settings = { campaign: campaign.name, snapshotSamples, coldSamples };
  return {
    run: {
      kind: 'speed',
      name: 'speed',
      seed: campaign.seed,
      settings,
      provenance: await provenanceOf([recipe]),
    },
    measurements: rows.map(([engine, { differing, ...timing }]) => {
      const executedPerSecond = timing.executed / timing.seconds;
      return {
        metric: 'speed',
        labels: { engine, jobs: '1', pruning: engine === best && campaign.prune ? 'on' : 'off' },
        values: {
          ...timing,
          executedPerSecond,
          timesBaseline: (executedPerSecond * baseline.seconds) / baseline.executed,
          differing,
        },
      };
    }),
  };
}
