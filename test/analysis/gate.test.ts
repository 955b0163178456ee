import { expect, test } from 'vitest';
import { compareCells } from '../../src/analysis/compare-cells.js';
import { judge } from '../../src/analysis/gate.js';
import { summarizeCell } from '../../src/analysis/rates.js';

const NIGHTS = process.env.SUPERGLUE_TEST_FULL ? 1000 : 100;
/** Six services, three variants and two models. */
const CELLS = 36;

/** A 32-bit xorshift generator. */
function seeded(seed: number) {
  let state = seed;
  return () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) / 2 ** 32;
  };
}

function sampleCell(random: () => number, { samples = 500, activation = 1, recovery = 0.95, space = 1e6 }) {
  const counts = { undetected: 0, recovered: 0, segfault: 0 };
  for (let sample = 0; sample < samples; sample++) {
    const draw = random();
    if (draw >= activation) counts.undetected++;
    else if (draw < activation * recovery) counts.recovered++;
    else counts.segfault++;
  }
  const tallies = Object.entries(counts).map(([outcome, weight]) => ({ outcome, weight, executed: weight }));
  return summarizeCell({ exhaustive: false, planned: samples, space }, tallies);
}

/** The cells that regress on each night. */
function simulate(base, candidate) {
  const random = seeded(20_160_628);
  return Array.from({ length: NIGHTS }, () => {
    const pairs = Array.from({ length: CELLS }, (_, cell) =>
      compareCells(sampleCell(random, base(cell)), sampleCell(random, candidate(cell))),
    );
    return judge(pairs).flatMap(({ verdict }, cell) => (verdict === 'regression' ? [cell] : []));
  });
}

const mixed = (cell: number) => ({
  activation: [1, 0.95, 0.45][cell % 3],
  recovery: [0.95, 0.85, 0.5, 0.99][cell % 4],
});

test.each([
  ['nothing changes', mixed, mixed],
  [
    'the space doubles with instructions where no fault is activated',
    mixed,
    (cell) => ({ ...mixed(cell), activation: mixed(cell).activation / 2, space: 2e6 }),
  ],
])('at most 1 night in 20 goes red when %s', (name, base, candidate) => {
  const red = simulate(base, candidate).filter((cells) => cells.length > 0).length;
  console.log(`${red} of ${NIGHTS} nights red when ${name}`);
  expect(red).toBeLessThanOrEqual(0.05 * NIGHTS);
});

test('a fall from 95% to 85% in one cell of 500 activated faults is caught at least 19 times in 20', () => {
  const nights = simulate(mixed, (cell) => (cell === 0 ? { recovery: 0.85 } : mixed(cell)));
  const caught = nights.filter((cells) => cells.includes(0)).length;
  console.log(`${caught} of ${NIGHTS} falls caught`);
  expect(caught).toBeGreaterThanOrEqual(0.95 * NIGHTS);
});
