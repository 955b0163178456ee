import { parseFlips } from '../inject/flips.js';
import type { Model, Site } from '../inject/types.js';
import type { Observation } from '../store/types.js';
import { groupBy } from './group.js';
import { addBlock, type Histogram, type Latency, summarizeLatency } from './latency.js';
import { sum } from './means.js';
import { FAILURES } from './rates.js';

/** Weighted, with errors left out. */
export interface Exposure {
  injected: number;
  failures: number;
}

export interface Place extends Exposure, Omit<Site, 'pc'> {
  /** Set only where there is no line to name the place by. */
  pc: string | null;
  /** The id of an experiment that failed here. */
  example: number | null;
}

/** Where and how a cell's faults did harm. */
export interface Profile {
  /** Most failures first. */
  lines: Place[];
  functions: Place[];
  /** For `single-bit` only: under `all-registers` no one flip can be blamed. */
  bits: (Exposure & { register: string; bit: number })[];
  detectionLatency: Latency | null;
  recoveryLatency: Latency | null;
  /** Ids of failures and errors. Each kind of failure at each instruction comes once before any comes twice. */
  examples: number[];
}

function entry<Key, Value>(map: Map<Key, Value>, key: Key, create: () => Value): Value {
  let value = map.get(key);
  if (value === undefined) {
    value = create();
    map.set(key, value);
  }
  return value;
}

/** One pass, in memory that grows with the program and not with the number of experiments. */
export function profileCell(
  model: Model,
  observations: Iterable<Observation>,
  siteOf: (id: number) => Site,
  maxExamples: number,
): Profile {
  const sites = new Map<number, Exposure & { example: number | null; kinds: Set<string> }>();
  const flips = new Map<string, Exposure>();
  const detection: Histogram = new Map();
  const recovery: Histogram = new Map();
  const firsts: number[] = [];
  const repeats: number[] = [];
  for (const [id, siteId, flip, weight, outcome, cause, detected, recovered] of observations) {
    const site = entry(sites, siteId, () => ({
      injected: 0,
      failures: 0,
      example: null,
      kinds: new Set<string>(),
    }));
    const failed = FAILURES.includes(outcome);
    if (failed || outcome === 'error') {
      const kind = `${outcome} ${cause}`;
      if (!site.kinds.has(kind)) firsts.push(id);
      else if (repeats.length < maxExamples) repeats.push(id);
      site.kinds.add(kind);
    }
    if (outcome === 'error') continue;
    site.injected += weight;
    if (failed) {
      site.failures += weight;
      site.example ??= id;
    }
    if (model === 'single-bit') {
      const exposure = entry(flips, flip, () => ({ injected: 0, failures: 0 }));
      exposure.injected += weight;
      if (failed) exposure.failures += weight;
    }
    // A pruned class is run at the last of its consecutive instructions. Each earlier flip waits one longer.
    if (detected !== null) addBlock(detection, detected, weight, 1);
    if (recovered !== null) addBlock(recovery, recovered, 1, weight);
  }
  const places = [...sites].map(([id, { injected, failures, example }]): Place => {
    const site = siteOf(id);
    return { ...site, pc: site.line === null ? site.pc : null, injected, failures, example };
  });
  return {
    lines: mergePlaces(places),
    functions: mergePlaces(places.map((place) => ({ ...place, pc: null, file: null, line: null }))),
    bits: [...flips].flatMap(([flip, exposure]) =>
      parseFlips(flip).map(({ location, bit }) => ({ register: location, bit, ...exposure })),
    ),
    detectionLatency: summarizeLatency(detection),
    recoveryLatency: summarizeLatency(recovery),
    examples: [...thin(firsts, maxExamples), ...repeats].slice(0, maxExamples),
  };
}

/** At most `limit` items, evenly spaced. */
function thin(items: readonly number[], limit: number): number[] {
  const share = limit / items.length;
  return items.filter((_, index) => Math.floor((index + 1) * share) > Math.floor(index * share));
}

export function placeKey(place: Place): string {
  return JSON.stringify([place.function, place.file, place.line, place.pc]);
}

function mergePlaces(places: readonly Place[]): Place[] {
  return groupBy(places, placeKey)
    .map((group) => ({
      ...group[0],
      injected: sum(group.map((place) => place.injected)),
      failures: sum(group.map((place) => place.failures)),
      example: group.find((place) => place.example !== null)?.example ?? null,
    }))
    .sort((a, b) => b.failures - a.failures);
}
