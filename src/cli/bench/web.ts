import { setInterval } from 'node:timers/promises';
import { type Command, Option } from 'commander';
import { serveOnLoopback } from '../../bench/web/forward.js';
import { runWeb } from '../../bench/web/run.js';
import {
  faultIntervalSchema,
  loadWebSettings,
  WEB_DEFAULTS,
  WEB_LIMITS,
  type WebSettings,
} from '../../bench/web/settings.js';
import { CAMPAIGN_LIMITS } from '../../campaign/limits.js';
import { buildImage, VARIANTS, type Variant } from '../../image/index.js';
import { renderRun } from '../../report/index.js';
import { type Store, withStore } from '../../store/store.js';
import type { Run } from '../../store/types.js';
import { databaseOption, formatOption } from '../shared/database.js';
import { EXIT_FAILED } from '../shared/exit.js';
import { choiceList, examples, integer, parserOf } from '../shared/options.js';

interface BenchWebFlags extends Partial<WebSettings> {
  db: string;
  format: 'text' | 'json';
  serve?: Variant;
}

/** Gets a finished run. It is not `sound` if it is a web benchmark in which the server let a client down. */
export type Finish = (store: Store, run: Run, sound: boolean) => void | Promise<void>;

/** Also what `run` does with a campaign file that says `benchmark: web`. */
export async function runWebCampaign(
  campaign: string,
  options: Partial<WebSettings> & { db: string },
  finish: Finish,
): Promise<void> {
  const settings = loadWebSettings(campaign, options);
  await withStore(options.db, 'write', async (store) => {
    const { run, sound } = await runWeb(store, settings, (text) => console.error(text));
    await finish(store, run, sound);
  });
}

async function serve(variant: Variant): Promise<void> {
  const { guest, port } = await serveOnLoopback(await buildImage('web', variant));
  console.log(`http://127.0.0.1:${port}/`);
  // This throws once the guest is down.
  await guest.qemu.closeOnFailure(async () => {
    for await (const _ of setInterval(1000)) await guest.faultCounts();
  });
}

function benchWeb(flags: BenchWebFlags): Promise<void> {
  if (flags.serve) return serve(flags.serve);
  return runWebCampaign('web', flags, (store, run, sound) => {
    process.stdout.write(renderRun(store, run, flags.format));
    if (!sound) process.exitCode = EXIT_FAILED;
  });
}

export function registerBenchWeb(bench: Command): void {
  const { requests, concurrency, repetitions, faultInterval } = WEB_DEFAULTS;
  bench
    .command('web')
    .description("load the guest's web server with ab, also while its services crash (Figure 7)")
    .addOption(databaseOption())
    .addOption(formatOption(['text', 'json']))
    .option('--requests <n>', `in each repetition (default: ${requests})`, integer(1, WEB_LIMITS.requests))
    .option(
      '--concurrency <n>',
      `requests at once (default: ${concurrency})`,
      integer(1, WEB_LIMITS.concurrency),
    )
    .option(
      '--repetitions <n>',
      `of each configuration (default: ${repetitions})`,
      integer(1, WEB_LIMITS.repetitions),
    )
    .option('--path <path>', '/index.html (the default), /hello.txt, /logo.svg or /primes.txt')
    .option('--variants <a,b>', VARIANTS.join(', '), choiceList('variant', VARIANTS))
    .option(
      '--fault-interval <seconds>',
      `between crashes (default: ${faultInterval})`,
      parserOf(faultIntervalSchema),
    )
    .option('--seed <n>', 'decides the breakpoints that place the crashes', integer(0, CAMPAIGN_LIMITS.seed))
    .option('--no-faults', 'leave out the configurations with crashes')
    .option('--no-apache', 'leave out the reference row')
    .addOption(
      new Option('--serve [variant]', 'measure nothing: print a URL and serve until interrupted')
        .choices(VARIANTS)
        .preset('superglue'),
    )
    .addHelpText(
      'after',
      examples(
        ['bench web', "the paper's experiment"],
        ['bench web --requests 5000 --repetitions 2 --fault-interval 0.2', 'a short run'],
        ['bench web --serve', 'a server to point a browser at'],
      ),
    )
    .action(benchWeb);
}
