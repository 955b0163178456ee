import type { Command } from 'commander';
import { MICRO_SERVICES, measureService } from '../../bench/micro.js';
import { provenanceOf } from '../../campaign/provenance.js';
import { renderRun } from '../../report/index.js';
import type { MicroMeasurement } from '../../store/measurements.js';
import { withStore } from '../../store/store.js';
import { databaseOption, formatOption } from '../shared/database.js';
import { choiceList, examples } from '../shared/options.js';

interface BenchMicroFlags {
  db: string;
  format: 'text' | 'json';
  targets?: readonly string[];
}

async function benchMicro({ db, format, targets = MICRO_SERVICES }: BenchMicroFlags): Promise<void> {
  const provenance = await provenanceOf([{ kind: 'system', settings: {} }]);
  await withStore(db, 'write', async (store) => {
    const measurements: MicroMeasurement[] = [];
    for (const service of targets) {
      console.error(`Measuring ${service}`);
      measurements.push(...(await measureService(service)));
    }
    const run = store.runs.saveBenchmark(
      { kind: 'micro', name: 'micro', seed: null, settings: { targets }, provenance },
      measurements,
    );
    process.stdout.write(renderRun(store, run, format));
  });
}

export function registerBenchMicro(bench: Command): void {
  bench
    .command('micro')
    .description("count each variant's instructions a call and a recovery, and its lines of code (Figure 6)")
    .addOption(databaseOption())
    .addOption(formatOption(['text', 'json']))
    .option('--targets <a,b>', MICRO_SERVICES.join(', '), choiceList('service', MICRO_SERVICES))
    .addHelpText(
      'after',
      examples(
        ['bench micro', 'all six services'],
        ['bench micro --targets lock --format json', 'one of them, for a script'],
      ),
    )
    .action(benchMicro);
}
