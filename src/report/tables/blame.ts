/** The functions, lines and variables at which a cell's failures began. */
import { basename, isAbsolute } from 'node:path';
import type { CodeProfile, Exposure, VariableProfile } from '../../analysis/profile.js';
import type { Row } from '../../analysis/rates.js';
import { FAULT_MODELS } from '../../inject/faults/models.js';
import { type ProfiledRow, worstOf } from '../data.js';
import { count, location, percent } from '../format.js';
import { capitalized, outcomeWord, rowName } from '../words.js';
import { type Column, type Table, tabulate, when } from './table.js';

type CodeUnit = 'functions' | 'lines';

function exposureColumns(row: Row): Column<Exposure>[] {
  return [
    ['Failures', ({ failures }) => count(failures)],
    ['Share of failures', ({ failures }) => percent(failures / row.failures)],
    [capitalized(outcomeWord(row, 'propagated')), ({ propagated }) => count(propagated)],
    ['Faults here', ({ injected }) => count(injected)],
    ['Example to replay', ({ example }) => String(example)],
  ];
}

/** A file's name without its folder, unless another file of the table has that name. */
function shortPath(path: string | null, places: readonly CodeProfile[]): string | null {
  if (path === null || !isAbsolute(path)) return path;
  const isShared = places.some(
    ({ file }) => file !== null && file !== path && basename(file) === basename(path),
  );
  return isShared ? path : basename(path);
}

export function codeTable({ row, profile }: ProfiledRow, unit: CodeUnit, limit: number): Table {
  const places = worstOf(profile[unit], limit);
  return tabulate<CodeProfile>(
    `${capitalized(unit)} that fail most: ${rowName(row)}`,
    places,
    [
      ['Function', (place) => place.function ?? '?'],
      ...when<Column<CodeProfile>>(unit === 'lines', [
        'Line',
        (place) => location({ ...place, file: shortPath(place.file, places) }),
      ]),
    ],
    exposureColumns(row),
  );
}

function variableTable({ row, profile }: ProfiledRow, limit: number): Table {
  return tabulate<VariableProfile>(
    `Variables that fail most: ${rowName(row)}`,
    worstOf(profile.variables, limit),
    [['Variable', ({ variable }) => variable]],
    exposureColumns(row),
  );
}

export function injectsMemory({ model }: Row): boolean {
  return FAULT_MODELS[model].injectsInto === 'memory';
}

/** For a memory model, its variables. For any other, these units of code. */
export function blameTables(profiled: ProfiledRow, limit: number, units: readonly CodeUnit[]): Table[] {
  if (injectsMemory(profiled.row)) return [variableTable(profiled, limit)];
  return units.map((unit) => codeTable(profiled, unit, limit));
}
