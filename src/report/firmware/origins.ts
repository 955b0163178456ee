/** Tells a program's own code from libraries and console code, by the names of its files and functions. */
import { groupBy } from '../../analysis/group.js';
import { ORIGINS, type Origin, type Profile } from '../../analysis/profile.js';
import type { CodeOrigins } from '../../inject/external/index.js';
import { matchesWildcards } from '../../support/wildcards.js';

const PRINTING_WORD =
  /^(\w*printf|v?printk|print|println|f?put(s|c|char|str)|console|stdio|stdout|semihost(ing)?)$/;
const PORT_WORD = /^((lp)?us?arte?\d*|serial\d*|itm)$/;
const SENDING_WORD = /^(put\w*|write\w*|send\w*|transmit|tx|out)$/;
const CONSOLE_FILE = /(printf[^/]*|printk|\/stdio[^/]*|\/console)\.\w+$|\/(stdio|tinystdio|console)\//;
const CONSOLE_NAME = /^(_write(_r)?|_?_?sf|_?impure_(data|ptr))$/;

/** Files of C libraries, compilers, test frameworks, kernels and vendors' drivers, wherever they are unpacked. */
const LIBRARY_FILES: readonly RegExp[] = [
  /^\/usr\/(lib|include)\/|\/(newlib|picolibc|musl|glibc|libgcc|libgloss|compiler-rt|libstdc\+\+)[^/]*\//,
  /^\/rustc\/|\/\.cargo\/(registry|git)\//,
  /\/(unity(_fixture|_memory)?|cmock|ztest\w*)\.[ch]$|\/embunit\//,
  /\/portable\/(GCC|MemMang|ThirdParty|Common)\/|\/FreeRTOS(-Kernel|\/Source)\//i,
  /\/zephyr[^/]*\/(arch|boards|drivers|include|kernel|lib|soc|subsys)\//i,
  /\/riot[^/]*\/(boards|build|core|cpu|drivers|pkg|sys)\//i,
  /\/(CMSIS[^/]*|\w+_HAL_Driver|nrfx|mbedtls[^/]*|tinycrypt[^/]*|wolfssl|lwip)\//i,
];
/** These folders count only below the one that holds `main`'s file, as a whole project may lie in one of them. */
const LIBRARY_FOLDER = /(^|\/)(third[_-]?party|3rdparty|vendor|ext|extern(al)?|_?deps|middlewares)\//i;
/** Names that only these libraries use. */
const LIBRARY_NAME =
  /^(Unity|ztest_|z_|HAL_|__|(prv|pv|px|ux|v|x)(Task|Queue|List|Port|Timer|Current|Ready)|(ucHeap|openfiles)$)/;
/** FreeRTOS's files have plain names, so they are known by a function in them. */
const FREERTOS_FUNCTION = /^(ux|v|x)(Task|Queue|List|Timer)[A-Z]/;
const FREERTOS_FILE = /\/(tasks|queue|list|timers)\.c$/;

interface Place {
  name: string;
  file: string | null;
}

function wordsOf(name: string): string[] {
  return name
    .replace(/(?<=[a-z])(?=[A-Z])/g, '_')
    .toLowerCase()
    .split(/[^a-z\d]+/);
}

function isConsole({ name, file }: Place): boolean {
  const words = wordsOf(name);
  const has = (pattern: RegExp): boolean => words.some((word) => pattern.test(word));
  const printsByName = has(PRINTING_WORD) || (has(PORT_WORD) && has(SENDING_WORD)) || CONSOLE_NAME.test(name);
  return printsByName || (file !== null && CONSOLE_FILE.test(file));
}

const rooted = (file: string): string => (file.startsWith('/') ? file : `/${file}`);

/** The path without the folders that it shares with the other. */
function beyond(file: string, other: string): string {
  const [ours, theirs] = [file.split('/'), other.split('/')];
  return ours.slice(ours.findIndex((part, index) => part !== theirs[index])).join('/');
}

function originFinder(functions: readonly Place[], given: CodeOrigins): (place: Place) => Origin {
  const rules = ORIGINS.flatMap((origin) =>
    [given[origin] ?? []].flat().map((text) => ({
      origin,
      name: text,
      file: `${text.startsWith('/') ? '' : '*/'}${text.replace(/\/$/, '/*')}`,
    })),
  );
  const freeRtos = new Set(
    functions.flatMap(({ name, file }) =>
      FREERTOS_FUNCTION.test(name) && file && FREERTOS_FILE.test(file) ? file : [],
    ),
  );
  const isKnownLibrary = (file: string): boolean =>
    freeRtos.has(file) || LIBRARY_FILES.some((pattern) => pattern.test(file));
  const others = functions.filter(({ file }) => file !== null && !isKnownLibrary(file));
  const home = (others.find(({ name }) => name === 'main') ?? others[0])?.file ?? '';
  const hasLines = functions.some(({ file }) => file !== null);
  return (place) => {
    const { name, file } = place;
    const rule = rules.find(
      (each) => matchesWildcards(each.name, name) || (file !== null && matchesWildcards(each.file, file)),
    );
    if (rule) return rule.origin;
    if (isConsole(place)) return 'console';
    // In a program built with -g, code without lines came from an archive that was built elsewhere.
    if (file === null) return hasLines || LIBRARY_NAME.test(name) ? 'library' : 'own';
    return isKnownLibrary(file) || LIBRARY_FOLDER.test(beyond(file, home)) ? 'library' : 'own';
  };
}

/** Gives each place its origin, and puts the program's own first. `given` is the target's `code` key. */
export function withOrigins(profile: Profile, given: CodeOrigins = {}): Profile {
  // Macros put a function's lines in several files. Its own is the one that most faults hit.
  const byFaults = profile.lines.toSorted((a, b) => b.injected - a.injected);
  const functions = groupBy(byFaults, (place) => place.function).map((lines) => {
    const file = lines.find((line) => line.file !== null)?.file ?? null;
    return { name: lines[0].function ?? '', file: file && rooted(file) };
  });
  const originOf = originFinder(functions, given);
  const origins = new Map(functions.map((place) => [place.name, originOf(place)]));
  const apart = <Item>(
    places: readonly Item[],
    find: (place: Item) => Origin,
  ): (Item & { origin: Origin })[] =>
    places
      .map((place) => ({ ...place, origin: find(place) }))
      .sort((a, b) => Number(a.origin !== 'own') - Number(b.origin !== 'own'));
  const ofCode = (place: { function: string | null }): Origin => origins.get(place.function ?? '') ?? 'own';
  return {
    ...profile,
    functions: apart(profile.functions, ofCode),
    lines: apart(profile.lines, ofCode),
    variables: apart(profile.variables, ({ variable }) => originOf({ name: variable, file: null })),
  };
}
