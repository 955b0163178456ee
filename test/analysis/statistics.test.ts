import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { difference, estimate, samplesForMargin, wilson } from '../../src/analysis/intervals.js';
import { paired, welch } from '../../src/analysis/means.js';
import { exceedsP, holm } from '../../src/analysis/significance.js';

const sample = (hits: number, trials: number, exact = false) => ({ hits, trials, exact });
const near = (low: number, high: number, digits = 4) => ({
  low: expect.closeTo(low, digits),
  high: expect.closeTo(high, digits),
});

describe("Newcombe's tables (Statistics in Medicine 17, 1998)", () => {
  test.each([
    [81, 263, 0.2553, 0.3662],
    [15, 148, 0.0624, 0.1605],
    [0, 20, 0, 0.1611],
    [1, 29, 0.0061, 0.1718],
    [29, 29, 0.883, 1],
  ])('Wilson: %i of %i', (hits, trials, low, high) => {
    expect(wilson(hits, trials)).toEqual(near(low, high));
  });

  test.each([
    [56, 70, 48, 80, 0.0524, 0.3339],
    [9, 10, 3, 10, 0.1705, 0.809],
    [6, 7, 2, 7, 0.0582, 0.8062],
    [5, 56, 0, 29, -0.0381, 0.1926],
    [0, 10, 0, 20, -0.1611, 0.2775],
    [10, 10, 0, 20, 0.6791, 1],
  ])('difference: %i of %i less %i of %i', (a, m, b, n, low, high) => {
    expect(difference(estimate(sample(b, n)), estimate(sample(a, m)))).toMatchObject(near(low, high));
  });
});

test('a margin gives the textbook sample size, which is enough at any rate', () => {
  expect([0.01, 0.03, 0.05].map((margin) => samplesForMargin(margin))).toEqual([9604, 1068, 385]);
  expect(samplesForMargin(0.01, 0.99)).toBe(16_588);
  for (let hits = 0; hits <= 385; hits++) {
    const { low, high } = wilson(hits, 385);
    expect(Math.max(hits / 385 - low, high - hits / 385)).toBeLessThanOrEqual(0.0505);
  }
});

describe('the exact test', () => {
  test("is Fisher's for equal spaces: the lady tasting tea", () => {
    expect(exceedsP(sample(4, 4), sample(0, 4))).toBeCloseTo(1 / 70, 9);
    expect(exceedsP(sample(3, 4), sample(1, 4))).toBeCloseTo(17 / 70, 9);
  });

  // From SciPy 1.17: fisher_exact, binom.sf, binom.cdf, and quad over the two beta distributions.
  test.each([
    [sample(75, 500), sample(25, 500), 1, 7.060846488e-8],
    [sample(40, 500), sample(5, 100, true), 1, 0.002700957182],
    [sample(5, 100, true), sample(15, 500), 1, 0.019858377163],
    [sample(40, 500), sample(30, 500), 0.8, 0.018480522009],
    [sample(90, 500), sample(30, 400), 1.7, 0.048252112797],
    [sample(3, 100), sample(0, 10_000), 2.5, 1.409937829e-5],
    [sample(50_600, 100_000), sample(50_000, 100_000), 1.002, 0.012893433763],
  ])('matches SciPy for %o over %o at a ratio of %d', (larger, smaller, ratio, p) => {
    expect(exceedsP(larger, smaller, ratio) / p).toBeCloseTo(1, 4);
  });

  test('gives a chance, and the same one on either side of a ratio of 1', () => {
    const proportion = fc
      .tuple(fc.nat(40), fc.nat(40), fc.boolean())
      .filter(([hits, misses]) => hits + misses > 0)
      .map(([hits, misses, exact]) => sample(hits, hits + misses, exact));
    const property = fc.property(proportion, proportion, fc.constantFrom(0.1, 0.9, 1, 3), (a, b, ratio) => {
      expect(exceedsP(a, b, ratio)).toBeGreaterThanOrEqual(0);
      expect(exceedsP(a, b, ratio)).toBeLessThanOrEqual(1);
      if (!a.exact || !b.exact) expect(exceedsP(a, b, 1 + 1e-9)).toBeCloseTo(exceedsP(a, b), 6);
    });
    fc.assert(property, { seed: 1, numRuns: 1000 });
  });
});

test("Holm's adjustment matches R's p.adjust", () => {
  expect(holm([0.01, 0.04, 0.03])).toEqual([0.03, 0.06, 0.06]);
  expect(holm([0.6, 0.7])).toEqual([1, 1]);
});

test("the t tests match R's t.test on Student's sleep data", () => {
  const first = [0.7, -1.6, -0.2, -1.2, -0.1, 3.4, 3.7, 0.8, 0, 2];
  const second = [1.9, 0.8, 1.1, 0.1, -0.1, 4.4, 5.5, 1.6, 4.6, 3.4];
  expect(welch(second, first)).toMatchObject({
    ...near(-3.36548, 0.20548),
    p: expect.closeTo(0.07939 / 2, 5),
  });
  expect(paired(first.map((value, index) => value - second[index]))).toMatchObject({
    ...near(-2.45989, -0.70011),
    p: expect.closeTo(0.002833 / 2, 6),
  });
  expect([welch([1], second), paired([1])]).toEqual([null, null]);
});
