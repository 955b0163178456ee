/**
 * Draws arguments. The IDL does not say which values a function accepts, so values come from several pools, and each
 * parameter learns which pools make its calls succeed.
 */
import type { Draw } from '../inject/faults/choices.js';
import { SHORT_PAUSE } from './sequence.js';
import type { VerifiedService } from './service.js';
import { encodeInteger, type Shape } from './shapes.js';

/** SG_PAGES_BASE and SG_PAGE_SIZE of harness/lib/abi.h. */
const PAGES_BASE = 0x40000000;
const PAGE_BYTES = 4096;

/** A whole sequence of such pauses stays below 2³¹ ticks. */
export const LONGEST_PAUSE = 10_000_000;

export function pick<Item>(draw: Draw, items: readonly Item[]): Item {
  return items[draw(items.length)] as Item;
}

/** Undefined if no item has any weight. */
export function pickWeighted<Item>(
  draw: Draw,
  items: readonly Item[],
  weigh: (item: Item) => number,
): Item | undefined {
  const weights = items.map(weigh);
  let rest = (weights.reduce((sum, weight) => sum + weight, 0) * (draw(2 ** 30) + 0.5)) / 2 ** 30;
  return items.find((_, index) => {
    rest -= weights[index] as number;
    return rest < 0;
  });
}

/** Who makes the call, and the values that its sequence has used or been given so far. */
export interface ArgumentScene {
  thread: number;
  client: number;
  numbers: readonly number[];
  texts: readonly string[];
}

interface ValuePool<Value> {
  name: string;
  weight: number;
  values: readonly Value[];
}

const range = (first: number, count: number): number[] =>
  Array.from({ length: count }, (_, index) => first + index);
const withNeighbours = (values: number[]): number[] =>
  values.flatMap((value) => [value, value, value - 1, value + 1]);

/** The numbers, characters and strings that are written out in some C text. */
function literalsIn(sources: readonly string[]): { numbers: number[]; texts: string[] } {
  const token =
    /\/\*[\s\S]*?\*\/|\/\/.*|#\s*include.*|"((?:[^"\\\n]|\\.)*)"|'([^\\'])'|'\\.+?'|\b(0x[\da-f]+|\d+)/gi;
  const [numbers, texts] = [new Set<number>(), new Set<string>()];
  for (const [, text, character, digits] of sources.join('\n').matchAll(token)) {
    if (text !== undefined && /^[ -[\]-~]+$/.test(text)) texts.add(text);
    if (character) numbers.add(character.charCodeAt(0));
    if (digits && Number(digits) < 2 ** 32) numbers.add(Number(digits));
  }
  return { numbers: [...numbers], texts: [...texts] };
}

export class ArgumentSource {
  readonly #constants: number[];
  readonly #literals: { numbers: number[]; texts: string[] };
  /** By parameter and pool. */
  readonly #scores = new Map<string, { tries: number; successes: number }>();
  #used: string[] = [];

  constructor(
    private readonly service: VerifiedService,
    private readonly threads: readonly number[],
    private readonly clients: readonly number[],
    private readonly draw: Draw,
  ) {
    this.#literals = literalsIn(service.sources);
    this.#constants = service.model.declarations.flatMap((each) => {
      if (each.kind === 'enum') return each.constants.map(({ value }) => value);
      return each.kind === 'constant' ? [each.value] : [];
    });
  }

  /** `key` names the parameter. */
  value(key: string, shape: Shape, scene: ArgumentScene): Buffer {
    const bytes = Buffer.alloc(shape.bytes);
    if (shape.kind === 'integer') {
      const { constants } = shape;
      const value = constants ? pick(this.draw, constants).value : this.#from(key, this.#numberPools(scene));
      return encodeInteger(value, shape.bytes);
    }
    if (shape.kind === 'text')
      bytes.write(this.#from(key, this.#textPools(scene)).slice(0, shape.bytes - 1), 'latin1');
    else if (shape.kind === 'struct') {
      for (const member of shape.members)
        this.value(`${key}.${member.name}`, member.shape, scene).copy(bytes, member.offset);
    } else if (shape.element.bytes === 1) {
      for (const index of bytes.keys()) bytes[index] = 'a'.charCodeAt(0) + this.draw(26);
      // A buffer with a length may hold a name.
      if (this.draw(2) === 0) bytes.write(this.#from(key, this.#textPools(scene)), 'latin1');
    } else {
      for (let at = 0; at < shape.bytes; at += shape.element.bytes)
        this.value(key, shape.element, scene).copy(bytes, at);
    }
    return bytes;
  }

  /** A number of elements, up to `room`. */
  length(key: string, room: number): number {
    const fitting = (values: number[]): number[] => values.filter((value) => value >= 0 && value <= room);
    return this.#from(key, [
      { name: 'short', weight: 4, values: fitting(range(1, 4)) },
      { name: 'longer', weight: 3, values: fitting([0, ...range(5, 12)]) },
      {
        name: 'constant',
        weight: 2,
        values: fitting(withNeighbours([...this.#constants, ...this.#literals.numbers])),
      },
      { name: 'whole', weight: 1, values: [room] },
    ]);
  }

  /** The length of a pause. Any number that the service has or was given may be a period or a timeout. */
  ticks({ numbers }: ArgumentScene): number {
    const periods = [...this.#constants, ...this.#literals.numbers, ...numbers];
    const pools = [
      [SHORT_PAUSE],
      periods.flatMap((period) => [period - 1, period, period + 1]),
      periods.map((period) => Math.round(period * 2.5)),
      range(1, Math.log10(LONGEST_PAUSE)).map((power) => 10 ** power),
    ].map((pool) => pool.filter((ticks) => ticks >= SHORT_PAUSE && ticks <= LONGEST_PAUSE));
    const filled = pools.filter(({ length }) => length > 0);
    return pick(this.draw, pick(this.draw, filled));
  }

  /** Says whether the call succeeded whose arguments were drawn since the last report. */
  report(success: boolean): void {
    for (const key of new Set(this.#used)) {
      const { tries, successes } = this.#scores.get(key) ?? { tries: 0, successes: 0 };
      this.#scores.set(key, { tries: tries + 1, successes: successes + Number(success) });
    }
    this.#used = [];
  }

  #numberPools({ thread, client, numbers }: ArgumentScene): ValuePool<number>[] {
    const pagesOf = (component: number): number[] =>
      this.service.mapsPages ? range(0, 4).map((page) => PAGES_BASE + page * PAGE_BYTES + component) : [];
    return [
      { name: 'small', weight: 6, values: range(0, 5) },
      { name: 'medium', weight: 4, values: range(5, 95) },
      { name: 'earlier', weight: 5, values: numbers },
      { name: 'constant', weight: 2, values: withNeighbours(this.#constants) },
      { name: 'literal', weight: 2, values: withNeighbours(this.#literals.numbers) },
      { name: 'own thread', weight: 1, values: [thread] },
      { name: 'any thread', weight: 0.5, values: this.threads },
      { name: 'any client', weight: 0.5, values: this.clients },
      { name: 'own page', weight: 4, values: pagesOf(client) },
      { name: 'any page', weight: 2, values: this.clients.flatMap(pagesOf) },
      { name: 'unusual', weight: 1, values: [-1, -7, 256, 1000, 70_000] },
    ];
  }

  #textPools({ texts }: ArgumentScene): ValuePool<string>[] {
    const { dataLimit } = this.service.model.properties;
    const lengths = withNeighbours([dataLimit - 1, 8, 16, ...this.#constants]).filter(
      (length) => length > 0 && length < 999,
    );
    return [
      { name: 'word', weight: 5, values: ['a', 'b', 'c', 'ab', 'abc'] },
      { name: 'path', weight: 3, values: ['/a', '/b', '/a/b', '/c'] },
      { name: 'earlier', weight: 5, values: texts },
      { name: 'literal', weight: 3, values: this.#literals.texts },
      {
        name: 'unusual',
        weight: 1,
        values: ['', ...lengths.flatMap((length) => ['x', '/'].map((first) => first.padEnd(length, 'y')))],
      },
    ];
  }

  #from<Value>(key: string, pools: ValuePool<Value>[]): Value {
    const pool = pickWeighted(this.draw, pools, ({ name, weight, values }) => {
      const { tries, successes } = this.#scores.get(`${key} ${name}`) ?? { tries: 0, successes: 0 };
      return values.length === 0 ? 0 : (weight * (successes + 1)) / (tries + 2);
    }) as ValuePool<Value>;
    this.#used.push(`${key} ${pool.name}`);
    return pick(this.draw, pool.values);
  }
}
