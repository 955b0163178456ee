/** The paper's Figure 7: every configuration in turn, again and again. */
import { lockRun } from '../../campaign/delete.js';
import { drawsFor } from '../../campaign/planning/random.js';
import { provenanceOf } from '../../campaign/provenance.js';
import { buildImage, type Image, VARIANT_TRAITS } from '../../image/index.js';
import type { WebMeasurement } from '../../store/measurements.js';
import type { Store } from '../../store/store.js';
import type { Run } from '../../store/types.js';
import { UserError } from '../../support/errors.js';
import { describeUnknown } from '../../support/suggest.js';
import { runTool } from '../../support/tools.js';
import { hasApache } from './apache.js';
import { type Repetition, type RepetitionJob, repeatOnApache, repeatOnGuest } from './repetition.js';
import type { WebSettings } from './settings.js';
import { readSite } from './site.js';

interface Configuration {
  labels: Omit<WebMeasurement['labels'], 'repetition'>;
  repeat(job: RepetitionJob): Promise<Repetition>;
}

function jobOf({ requests, concurrency, ...settings }: WebSettings): RepetitionJob {
  const site = readSite();
  const path = settings.path === '/' ? '/index.html' : settings.path.replace(/^\/?/, '/');
  const body = site.get(path);
  if (!body) throw new UserError(describeUnknown('path', path, [...site.keys()]));
  return { requests, concurrency, path, site, body };
}

function configurationsOf(
  images: Image[],
  { faults, faultInterval, seed }: WebSettings,
  apache: boolean,
): Configuration[] {
  const crashing = faults ? images.filter(({ variant }) => VARIANT_TRAITS[variant].recovers) : [];
  const native: Configuration = {
    labels: { variant: 'apache', faults: 'none', platform: 'native' },
    repeat: repeatOnApache,
  };
  return [
    ...images.map(
      (image): Configuration => ({
        labels: { variant: image.variant, faults: 'none', platform: 'emulated' },
        repeat: (job) => repeatOnGuest(image, job),
      }),
    ),
    ...crashing.map((image): Configuration => {
      const plan = {
        intervalSeconds: faultInterval,
        draw: drawsFor(`web:${seed}:${image.variant}`),
        count: 0,
      };
      return {
        labels: { variant: image.variant, faults: 'fail-stop', platform: 'emulated' },
        repeat: (job) => repeatOnGuest(image, job, plan),
      };
    }),
    ...(apache ? [native] : []),
  ];
}

function problemsOf({ values: { failed, silentSeconds }, problems }: Repetition): string[] {
  return [
    ...problems,
    ...(failed ? [`${failed} requests failed`] : []),
    ...(silentSeconds ? [`${silentSeconds} seconds had no response`] : []),
  ];
}

/** Stores each repetition as it ends. The run is `sound` if no request failed and no second was silent. */
export async function runWeb(
  store: Store,
  settings: WebSettings,
  notice: (text: string) => void,
): Promise<{ run: Run; sound: boolean }> {
  const job = jobOf(settings);
  const ab = (await runTool('ab', ['-V'])).replace(/^This is |\n[\s\S]*/g, '');
  const images = await Promise.all(settings.variants.map((variant) => buildImage('web', variant)));
  const apache = settings.apache && hasApache();
  if (settings.apache && !apache)
    notice('Apache is not installed, so its row is left out. On Debian: sudo apt-get install apache2-bin');
  const configurations = configurationsOf(images, settings, apache);
  const { name, seed, ...rest } = settings;
  const provenance = {
    ...(await provenanceOf([{ kind: 'system', settings: {} }])),
    ab,
    ...(apache && { apache: (await runTool('apache2', ['-v'])).replace(/^Server version: |\n[\s\S]*/g, '') }),
    ...Object.fromEntries(images.map(({ variant, hash }) => [`image ${variant}`, hash])),
  };
  const { id } = store.runs.create({
    kind: 'web',
    name,
    seed,
    settings: { ...rest, path: job.path, apache },
    provenance,
  });
  const lock = await lockRun(store, id);
  const interrupted = (): void => store.runs.setStatus(id, 'interrupted');
  process.once('exit', interrupted);
  let [sound, crashes] = [true, 0];
  try {
    for (let repetition = 1; repetition <= settings.repetitions; repetition++) {
      // Forwards and backwards in turn, so that a drifting host favours no configuration.
      for (const { labels, repeat } of repetition % 2 ? configurations : configurations.toReversed()) {
        const result = await repeat(job);
        const { values, series } = result;
        store.runs.addMeasurements(id, [
          { metric: 'web', labels: { ...labels, repetition: String(repetition) }, values, series },
        ]);
        const problems = problemsOf(result);
        const facts = [`${Math.round(values.requestsPerSecond)} requests a second`];
        if (labels.faults !== 'none') facts.push(`${series.faults.length} crashes`);
        notice(
          `${repetition}/${settings.repetitions} ${labels.variant}${labels.faults === 'none' ? '' : `, ${labels.faults}`}: ${[...facts, ...problems].join(', ')}`,
        );
        sound &&= problems.length === 0;
        crashes += series.faults.length;
      }
    }
    store.runs.setStatus(id, 'complete');
  } catch (error) {
    store.runs.setStatus(id, 'failed');
    throw error;
  } finally {
    process.off('exit', interrupted);
    lock.release();
  }
  if (!crashes && configurations.some(({ labels }) => labels.faults !== 'none')) {
    notice(
      'Every repetition ended before its first crash was due: shorten the fault interval, or make more requests.',
    );
  }
  return { run: store.runs.get(id), sound };
}
