/** A target's ELF files, and the names in its settings turned into addresses. */

import { UserError } from '../../../support/errors.js';
import { hex } from '../../../support/hex.js';
import { between, type Span } from '../../../support/spans.js';
import { type Elf, readElf } from '../../../symbols/elf.js';
import { splitOverlays } from '../../../symbols/overlays.js';
import type { SpecFile, TargetSpec } from '../../types.js';
import {
  type CodePlace,
  type DataPlace,
  type FoundName,
  PlaceFinder,
  type ProgramFile,
  UnknownSymbol,
} from './places.js';
import type { Rule } from './schema.js';
import { type ExternalSettings, settingsOf } from './settings.js';

export type { CodePlace, ProgramFile } from './places.js';

export interface Program {
  recipe: TargetSpec;
  settings: ExternalSettings;
  files: ProgramFile[];
  /** Undefined for the machine's first instruction. */
  start: CodePlace | undefined;
  end: CodePlace | undefined;
  failStop: CodePlace | undefined;
  /** By index in `settings.verdicts`. Undefined for a verdict that has no place, or whose symbol this build lacks. */
  markers: (CodePlace | undefined)[];
  /** Likewise, the memory that a verdict compares with the golden run's. */
  compared: (DataPlace | undefined)[];
  functions: FoundName[] | undefined;
  excluded: FoundName[];
  /** Whether `settings.withCopies` makes a difference. */
  meansCopies: boolean;
  /** Only while finding out which files the guest reads through semihosting: where on the host it may look. */
  hostFolder?: string;
}

function codeOf(elf: Elf): Span {
  const code = elf.sections
    .filter(({ executable }) => executable)
    .sort((a, b) => Number(a.address - b.address));
  const last = code.at(-1);
  return between(code[0]?.address ?? 0n, last ? last.address + BigInt(last.size) : 0n);
}

/**
 * One campaign serves builds with and without a handler, so a verdict's symbol may be absent. That needs `optional`
 * if the verdict is a failure, since failures would then go uncounted, or if the name looks like a misspelling.
 */
function markerOf(
  finder: PlaceFinder,
  key: string,
  { symbol, address, outcome, optional }: Rule,
): CodePlace | undefined {
  const text = symbol ?? address;
  try {
    return text === undefined ? undefined : finder.code(key, text);
  } catch (error) {
    if (!(error instanceof UnknownSymbol) || symbol === undefined || outcome === 'ok') throw error;
    const isHandler = ['safe-stop', 'detected', 'recovering'].includes(outcome);
    if (optional ?? (isHandler && !error.looksMistaken)) return undefined;
    throw new UserError(`${error.message}\nIf only some builds have it, give the verdict optional: true`);
  }
}

export function loadProgram(recipe: TargetSpec): Program {
  const settings = settingsOf(recipe);
  const files = settings.symbols.flatMap(({ role, name, offset }): ProgramFile[] => {
    const { path, sha256 } = recipe.files[role] as SpecFile;
    const debugFiles = Object.entries(recipe.files).flatMap(([other, file]) =>
      other.startsWith(`${role}:debug:`) ? file.path : [],
    );
    const elf = { ...readElf(path, name, BigInt(offset)), debugFiles };
    const booted = [recipe.files.kernel, recipe.files.bios].some((file) => file?.sha256 === sha256);
    return splitOverlays(elf).map((part) => ({ ...part, role, name, code: codeOf(part), booted }));
  });
  const finder = new PlaceFinder(settings, files);
  const place = (key: string, text: string | undefined): CodePlace | undefined =>
    text === undefined ? undefined : finder.code(key, text);
  const [first] = files;
  const start =
    place('start', settings.start) ??
    (first && {
      text: `the entry point of ${first.name}`,
      address: first.entry,
      addresses: [first.entry],
      file: first,
    });
  const end = place('end', settings.end);
  if (start && start.address === end?.address && start.file === end.file && !settings.endHit) {
    throw new UserError(
      `start and end are both ${hex(start.address)}, so the window is empty. To end when it is reached again, write end: { at: ${end.text}, hit: 2 }`,
    );
  }
  return {
    recipe,
    settings,
    files,
    start,
    end,
    failStop: place('fail-stop', settings.failStop),
    markers: settings.verdicts.map((rule, index) => markerOf(finder, `verdicts[${index}]`, rule)),
    compared: settings.verdicts.map(({ memory, bytes }, index) =>
      memory === undefined ? undefined : finder.data(`verdicts[${index}]`, memory, bytes),
    ),
    functions: settings.functions?.flatMap((text) => finder.functions('functions', text)),
    excluded: settings.exclude?.flatMap((text) => finder.functions('exclude', text)) ?? [],
    meansCopies: finder.meansCopies,
  };
}
