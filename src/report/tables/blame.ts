/** The functions, lines and variables at which a cell's failures began. */
import { basename, isAbsolute } from 'node:path';
import { type CodeProfile, type Exposure, silentOf, type VariableProfile } from '../../analysis/profile.js';
import type { Row } from '../../analysis/rates.js';
import { FAULT_MODELS } from '../../inject/faults/models.js';
import { isOwn, type ProfiledRow, type ReportRow, worstApart } from '../data.js';
import { count, location, percent } from '../format.js';
import { capitalized, outcomeWord, REPORTED_WORD, rowName } from '../words.js';
import { type Column, type Table, tabulate, when } from './table.js';

type CodeUnit = 'functions' | 'lines';

function exposureColumns(row: ReportRow): Column<Exposure>[] {
  return [
    [capitalized(outcomeWord(row, 'propagated')), (place) => count(silentOf(place))],
    ...when<Column<Exposure>>(Boolean(row.reported), [
      capitalized(REPORTED_WORD),
      ({ reported = 0 }) => count(reported),
    ]),
    ['Failures', ({ failures }) => count(failures)],
    ['Share of failures', ({ failures }) => percent(failures / row.failures)],
    [row.dead > 0 ? 'Live faults here' : 'Faults here', ({ injected }) => count(injected)],
    ['Example to replay', ({ example }) => String(example)],
  ];
}

/** Only for a table that is not all the program's own. */
function originColumn(places: readonly Exposure[]): Column<Exposure>[] {
  return when<Column<Exposure>>(!places.every(isOwn), ['Part of', ({ origin = 'own' }) => origin]);
}

/** A file's name without its folder, unless another file of the table has that name. */
function shortPath(path: string | null, places: readonly CodeProfile[]): string | null {
  if (path === null || !isAbsolute(path)) return path;
  const isShared = places.some(
    ({ file }) => file !== null && file !== path && basename(file) === basename(path),
  );
  return isShared ? path : basename(path);
}

export function codeTable(
  title: string,
  row: ReportRow,
  unit: CodeUnit,
  places: readonly CodeProfile[],
): Table {
  return tabulate<CodeProfile>(
    title,
    places,
    [
      ['Function', (place) => place.function ?? '?'],
      ...when<Column<CodeProfile>>(unit === 'lines', [
        'Line',
        (place) => location({ ...place, file: shortPath(place.file, places) }),
      ]),
      ...originColumn(places),
    ],
    exposureColumns(row),
  );
}

function variableTable(title: string, row: ReportRow, places: readonly VariableProfile[]): Table {
  return tabulate<VariableProfile>(
    title,
    places,
    [['Variable', ({ variable }) => variable], ...originColumn(places)],
    exposureColumns(row),
  );
}

export function injectsMemory({ model }: Row): boolean {
  return FAULT_MODELS[model].injectsInto === 'memory';
}

/** For a memory model, its variables. For any other, these units of code. Libraries and the console come last, by themselves. */
export function blameTables(
  { row, profile }: ProfiledRow,
  limit: number,
  units: readonly CodeUnit[],
): Table[] {
  const title = (what: string): string => `${capitalized(what)} that fail most: ${rowName(row)}`;
  if (injectsMemory(row)) {
    const { own, others } = worstApart(profile.variables, limit);
    return [
      variableTable(title('variables'), row, own),
      variableTable(title('library and console variables'), row, others),
    ];
  }
  return [
    ...units.map((unit) => codeTable(title(unit), row, unit, worstApart(profile[unit], limit).own)),
    codeTable(
      title('library and console functions'),
      row,
      'functions',
      worstApart(profile.functions, limit).others,
    ),
  ];
}
