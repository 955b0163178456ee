/** Years of seeded nights through the gate's own rules. With SUPERGLUE_TEST_FULL it prints the manual's figures. */
import { expect, test } from 'vitest';
import {
  nightsToResample,
  SECOND_SAMPLE,
  withSecondSample,
} from '../../src/analysis/nights/second-sample.js';
import { NIGHTLY_ALPHA, weighNight } from '../../src/analysis/nights/weigh.js';

const FULL = Boolean(process.env.SUPERGLUE_TEST_FULL);
const FOLDERS = FULL ? 200 : 3;
/** Common events need fewer folders than false alarms do. */
const FEWER = FULL ? 50 : 4;
const NIGHTS = 365;
/** A rise is followed for less than a year by default. */
const SPAN = FULL ? NIGHTS : 70;
const SAMPLES = 500;

/** Mulberry32. */
function seeded(seed: number) {
  let state = seed;
  return () => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), 1 | state);
    mixed = (mixed + Math.imul(mixed ^ (mixed >>> 7), 61 | mixed)) ^ mixed;
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
}

function sampledCounts(random: () => number, share: number, samples = SAMPLES) {
  let failed = 0;
  for (let sample = 0; sample < samples; sample++) if (random() < share) failed++;
  const none = { error: 0, recovered: 0, segfault: 0, hang: 0, exhaustive: false };
  return { injected: samples, activated: failed, propagated: failed, population: 1e6, ...none };
}

/** Samples taken, in cells' worth. */
const work = { first: 0, second: 0 };

/** Whether each night is red. One cell fails at 40% of its points, the other at `shareOn`. */
function folder(
  seed: number,
  shareOn: (night: number) => number,
  imageOn: (night: number) => unknown,
  nights = NIGHTS,
  seedOn = (night: number) => night,
) {
  const random = seeded(seed);
  const drawn = new Map();
  const row = { complete: true, doubt: null, setting: null, ending: null };
  let cells = [{}, {}];
  return Array.from({ length: nights }, (_, id) => {
    const run = { id, startedAt: String(1000 + id) };
    const sharesOn = (night: number) => [0.4, shareOn(night)];
    const first = sharesOn(id).map((share, index) => {
      // One seed draws the same faults from one image.
      const key = `${index} ${imageOn(id)} ${seedOn(id)}`;
      const counts = drawn.get(key) ?? sampledCounts(random, share);
      drawn.set(key, counts);
      return {
        ...cells[index],
        row: { ...row, ...counts },
        night: { run, image: `${imageOn(id)}`, seed: seedOn(id), counts },
      };
    });
    const weigh = (all) => weighNight(all, {}, NIGHTLY_ALPHA / 2);
    let weighed = weigh(first);
    const tonight = first.map((cell, index) =>
      nightsToResample(cell, weighed[index]).reduce((enlarged, night) => {
        work.second += SECOND_SAMPLE;
        const counts = sampledCounts(random, sharesOn(night.run.id)[index], SECOND_SAMPLE * SAMPLES);
        return withSecondSample(enlarged, night, counts);
      }, cell),
    );
    work.first += first.length;
    if (tonight.some((cell, index) => cell !== first[index])) weighed = weigh(tonight);
    const isRed = weighed.some(({ lastNight, longTerm }) =>
      [lastNight, longTerm].some((each) => each?.pair.verdict === 'regression'),
    );
    cells = tonight.map(({ row, night, base }, index) => ({
      baseline: { row, nights: weighed[index].nights },
      base: isRed ? base : { row, night },
    }));
    return isRed;
  });
}

const folders = (count: number, ...plan) => Array.from({ length: count }, (_, seed) => folder(seed, ...plan));
const shareRed = (nights: boolean[]) => nights.filter(Boolean).length / nights.length;
const percent = (share: number) => `${(100 * share).toFixed(2)}%`;
const median = (values: number[]) => values.toSorted((a, b) => a - b)[values.length >> 1];
const report = (text: string) => FULL && console.log(text);

const IMAGES = {
  never: () => 0,
  weekly: (night: number) => Math.floor(night / 7),
  nightly: (night: number) => night,
};

test.each(Object.keys(IMAGES))('at most 1 night in 100 is falsely red, if the image changes %s', (name) => {
  Object.assign(work, { first: 0, second: 0 });
  const years = folders(name === 'nightly' ? FOLDERS : FEWER, () => 0.08, IMAGES[name]);
  report(`second samples add ${percent(work.second / work.first)}`);
  // A few folders say too little about a short span of ages.
  const ages = FULL ? [1, 15, 60, 120, 240, NIGHTS] : [1, NIGHTS];
  const shares = ages
    .slice(1)
    .map((end, index) => shareRed(years.flatMap((year) => year.slice(ages[index], end))));
  report(
    `image changes ${name}; falsely red up to nights ${ages.slice(1)}: ${shares.map(percent).join(' ')}`,
  );
  expect(Math.max(...shares)).toBeLessThanOrEqual(name === 'never' ? 0 : 0.01);
});

test.each([
  [1, 'once'],
  [1, 'nightly'],
  [30, 'once'],
  [30, 'nightly'],
])(
  'a rise from 8 to 12 in 100 after %i nights stays red once caught, if the image changes %s',
  (start, name) => {
    const isBad = (night: number) => night >= start;
    const years = folders(
      FEWER,
      (night) => (isBad(night) ? 0.12 : 0.08),
      name === 'once' ? isBad : IMAGES.nightly,
      SPAN,
    );
    // A red night long after the rise would be a false alarm, as the baseline has taken the rise in by then.
    const caught = years
      .map((year) => year.slice(start))
      .filter((nights) => nights.slice(0, 14).includes(true));
    const later = caught.flatMap((nights) => nights.slice(nights.indexOf(true) + 1));
    const delay = median(caught.map((nights) => nights.indexOf(true) + 1));
    report(
      `rise after ${start}, image changes ${name}: caught in ${caught.length} of ${FEWER}, by night ${delay} in half; then red on ${percent(shareRed(later))}`,
    );
    expect(caught.length).toBeGreaterThanOrEqual((start === 1 ? 0.5 : 1) * FEWER);
    expect(shareRed(later)).toBeGreaterThanOrEqual(0.99);
  },
);

test('a fix that makes a new image turns the gate green within a few nights', () => {
  const years = folders(FEWER, (night) => (night >= 30 && night < 45 ? 0.12 : 0.08), IMAGES.nightly, 90);
  const waits = years.map((year) => year.slice(45).indexOf(false) + 1);
  const later = shareRed(years.flatMap((year) => year.slice(55)));
  report(
    `after a fix: green by night ${median(waits)} in half, ${Math.max(...waits)} in all; then red on ${percent(later)}`,
  );
  expect(Math.min(...waits)).toBeGreaterThan(0);
  expect(median(waits)).toBeLessThanOrEqual(3);
  expect(later).toBeLessThanOrEqual(0.02);
});

test.each(['once', 'nightly'])(
  'with one seed, a rise is red until it is fixed, if the image changes %s',
  (name) => {
    const stage = (night: number) => Math.floor(night / 5);
    const shareOn = (night: number) => (stage(night) === 1 ? 0.12 : 0.08);
    const caught = folders(40, shareOn, name === 'once' ? stage : IMAGES.nightly, 15, () => 1).filter(
      (nights) => nights[5],
    );
    const [before, after] = [6, 11].map((start) =>
      shareRed(caught.flatMap((nights) => nights.slice(start, start + 4))),
    );
    report(
      `one seed, image changes ${name}: red on ${percent(before)}, and after the fix on ${percent(after)}`,
    );
    expect(caught.length).toBeGreaterThanOrEqual(15);
    expect(before).toBeGreaterThanOrEqual(0.99);
    expect(after).toBeLessThanOrEqual(0.1);
  },
);

test('decay from 8 to 12 in 100, spread over a year, is caught', () => {
  const years = folders(FEWER, (night) => 0.08 + (0.04 * night) / NIGHTS, IMAGES.nightly);
  report(
    `decay: first lasting red by night ${median(years.map((year) => year.lastIndexOf(false) + 2))} in half`,
  );
  expect(years.map((year) => year.at(-1))).toEqual(years.map(() => true));
});
