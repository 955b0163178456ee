import { parseFlips } from '../inject/faults/flips.js';
import { FAULT_MODELS } from '../inject/faults/models.js';
import type { Outcome, Site } from '../inject/types.js';
import type { Cell, Observation } from '../store/types.js';
import { groupBy } from './group.js';
import { addBlock, type Histogram, type Latency, summarizeLatency } from './latency.js';
import { sum } from './means.js';
import { FAILURES } from './rates.js';
import { type TimeMap, TimeMapBuilder } from './time-map.js';

/** What became of the faults injected into one thing. Counts are weighted, with errors left out. */
export interface Exposure {
  injected: number;
  failures: number;
  /** The failures that were wrong results. */
  propagated: number;
  /** The wrong results that the firmware itself reported. Absent if there are none. */
  reported?: number;
  /** The id of an experiment that failed here in the worst way. */
  example: number | null;
  /** For a user's image only. */
  origin?: Origin;
}

/** Whose code or data a place is. */
export const ORIGINS = ['own', 'library', 'console'] as const;
export type Origin = (typeof ORIGINS)[number];

type WrongResults = Pick<Exposure, 'propagated' | 'reported'>;

/** The wrong results that nothing reported. */
export function silentOf({ propagated, reported = 0 }: WrongResults): number {
  return propagated - reported;
}

/** 3 with a silently wrong result, 2 with a reported one, 1 with another failure, and otherwise 0. */
function severityOf(exposure: Exposure): number {
  return Number(silentOf(exposure) > 0) + Number(exposure.propagated > 0) + Number(exposure.failures > 0);
}

export interface CodeProfile extends Exposure, Omit<Site, 'pc'> {
  /** Set only where there is no line to name the place by. */
  pc: string | null;
}

export interface VariableProfile extends Exposure {
  variable: string;
}

/** Where and how a cell's faults did harm. Each list has the most silently wrong results first. */
export interface Profile {
  /** Empty for the memory models, as the code that runs when a byte is flipped has no part in the failure. */
  lines: CodeProfile[];
  functions: CodeProfile[];
  /** For the memory models only. */
  variables: VariableProfile[];
  /** For `single-bit` only: under `all-registers` no one flip can be blamed. */
  bits: (Exposure & { register: string; bit: number })[];
  timeMap: TimeMap;
  detectionLatency: Latency | null;
  recoveryLatency: Latency | null;
  /** Ids of failures and errors. Each kind of failure at each instruction comes once before any comes twice. */
  examples: number[];
}

function entry<Key, Item>(map: Map<Key, Item>, key: Key, create: () => Item): Item {
  let value = map.get(key);
  if (value === undefined) {
    value = create();
    map.set(key, value);
  }
  return value;
}

interface WeightedResult {
  id: number;
  weight: number;
  outcome: Outcome;
  reported: boolean;
}

function expose<Key>(
  map: Map<Key, Exposure>,
  key: Key,
  { id, weight, outcome, reported }: WeightedResult,
): void {
  const exposure = entry(map, key, () => ({ injected: 0, failures: 0, propagated: 0, example: null }));
  exposure.injected += weight;
  if (!FAILURES.includes(outcome)) return;
  const severity = severityOf(exposure);
  exposure.failures += weight;
  if (outcome === 'propagated') exposure.propagated += weight;
  if (reported) exposure.reported = (exposure.reported ?? 0) + weight;
  if (severityOf(exposure) > severity) exposure.example = id;
}

/** One pass, in memory that grows with the program and not with the number of experiments. */
export function profileCell(
  { model, instructions }: Pick<Cell, 'model' | 'instructions'>,
  observations: Iterable<Observation>,
  readSite: (id: number) => Site,
  maxExamples: number,
  isReported: (cause: string) => boolean = () => false,
): Profile {
  const inMemory = FAULT_MODELS[model].injectsInto === 'memory';
  const known = new Map<number, Site>();
  const siteOf = (id: number): Site => entry(known, id, () => readSite(id));
  const sites = new Map<number, Exposure>();
  const variables = new Map<string, Exposure>();
  const flips = new Map<string, Exposure>();
  const time = new TimeMapBuilder(instructions);
  const detection: Histogram = new Map();
  const recovery: Histogram = new Map();
  const kinds = new Set<string>();
  const firsts: number[] = [];
  const repeats: number[] = [];
  for (const observation of observations) {
    const [id, siteId, flip, weight, outcome, cause, detected, recovered, variable, instruction] =
      observation;
    const failed = FAILURES.includes(outcome);
    if (failed || outcome === 'error') {
      const kind = `${siteId} ${outcome} ${cause}`;
      if (!kinds.has(kind)) firsts.push(id);
      else if (repeats.length < maxExamples) repeats.push(id);
      kinds.add(kind);
    }
    if (outcome === 'error') continue;
    const result = { id, weight, outcome, reported: outcome === 'propagated' && isReported(cause) };
    const location = flip.slice(0, flip.indexOf(':'));
    if (inMemory) {
      // An experiment with no stored variable is named by its address.
      expose(variables, variable ?? location, result);
      time.add(variable ?? 'memory', instruction, weight, failed);
    } else {
      expose(sites, siteId, result);
      if (model === 'single-bit') expose(flips, flip, result);
      time.add(
        model === 'single-bit' ? location : (siteOf(siteId).function ?? '?'),
        instruction,
        weight,
        failed,
      );
    }
    // A pruned class is run at the last of its instructions. Each earlier flip is taken to wait one longer.
    if (detected !== null) addBlock(detection, detected, weight, 1);
    if (recovered !== null) addBlock(recovery, recovered, 1, weight);
  }
  const places = [...sites].map(([id, exposure]): CodeProfile => {
    const site = siteOf(id);
    return { ...site, pc: site.line === null ? site.pc : null, ...exposure };
  });
  return {
    lines: mergePlaces(places),
    functions: mergePlaces(places.map((place) => ({ ...place, pc: null, file: null, line: null }))),
    variables: [...variables].map(([variable, exposure]) => ({ variable, ...exposure })).sort(worstFirst),
    bits: [...flips].flatMap(([flip, exposure]) =>
      parseFlips(flip).map(({ location, bit }) => ({ register: location, bit, ...exposure })),
    ),
    timeMap: time.build(),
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

function worstFirst(a: Exposure, b: Exposure): number {
  return silentOf(b) - silentOf(a) || b.propagated - a.propagated || b.failures - a.failures;
}

export function placeKey(place: CodeProfile): string {
  return JSON.stringify([place.function, place.file, place.line, place.pc]);
}

function mergePlaces(places: readonly CodeProfile[]): CodeProfile[] {
  return groupBy(places, placeKey)
    .map((group) => {
      const reported = sum(group.map((place) => place.reported ?? 0));
      return {
        ...group.reduce((worst, place) => (severityOf(place) > severityOf(worst) ? place : worst)),
        injected: sum(group.map((place) => place.injected)),
        failures: sum(group.map((place) => place.failures)),
        propagated: sum(group.map((place) => place.propagated)),
        ...(reported > 0 && { reported }),
      };
    })
    .sort(worstFirst);
}
