/** The tracked fields: one for each name, however many functions write it. */
import type { Reporter } from '../diagnostics.js';
import type { Fn, Parameter, Properties, TrackedField, Update } from '../model.js';
import { INT32 } from './types.js';

export function sourceOf(fn: Fn, { from }: Update): Parameter | undefined {
  return from.kind === 'parameter' ? fn.parameters.find(({ name }) => name === from.name) : undefined;
}

export function fieldFor(name: string, { type, transfer }: Parameter): TrackedField {
  if (!transfer) return { name, type, shape: 'scalar' };
  const shape = ({ one: 'scalar', string: 'string', sized: 'array' } as const)[transfer.extent];
  return { name, type: transfer.element, shape };
}

/** Integers of different widths share a field of the wider type; anything else must match. */
export function fits(a: TrackedField, b: TrackedField): boolean {
  const integers = a.shape === 'scalar' && a.type.kind === 'integer' && b.type.kind === 'integer';
  return a.shape === b.shape && (integers || a.type.text === b.type.text);
}

export class FieldSet {
  readonly byName = new Map<string, TrackedField>();

  constructor(
    private readonly properties: Properties,
    private readonly report: Reporter,
  ) {}

  add(field: TrackedField, where: object): void {
    const earlier = this.byName.get(field.name);
    if (earlier && !fits(earlier, field)) {
      this.report.add(
        'bad-type',
        where,
        `the field ${field.name} is tracked elsewhere with another type`,
        'parameters of one name share one field: rename one',
      );
    } else if (field.shape === 'array' && field.type.bytes > this.properties.dataLimit) {
      this.report.add(
        'limit',
        where,
        `one element of ${field.name} is over desc_data_limit`,
        `set desc_data_limit to ${field.type.bytes} or more`,
      );
    } else if (!earlier || earlier.type.bytes < field.type.bytes) {
      this.byName.set(field.name, field);
    }
  }

  /** The fields that a function's own annotations name. */
  collect(fn: Fn): void {
    for (const update of fn.updates) {
      const source = sourceOf(fn, update);
      const value: TrackedField = source
        ? fieldFor(update.field, source)
        : { name: update.field, type: fn.result, shape: 'scalar' };
      const sum: TrackedField = { name: update.field, type: INT32, shape: 'scalar' };
      if (update.operation === 'add' && update.from.kind !== 'count' && !fits(value, sum)) {
        this.report.add(
          'bad-type',
          update,
          `only an integer can be added to ${update.field}`,
          'use desc_data to keep other values',
        );
      } else if (value.shape !== 'scalar' && source?.transfer?.direction === 'out') {
        this.report.add(
          'bad-annotation',
          update,
          `the output buffer ${source.name} cannot be tracked`,
          'remove desc_data',
        );
      } else {
        this.add(
          update.operation === 'add' && (update.from.kind === 'count' || value.type.bytes < 4) ? sum : value,
          update,
        );
      }
      if (source && update.operation === 'set' && source.transfer?.direction !== 'out')
        source.field = update.field;
    }
  }
}
