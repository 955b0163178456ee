/** From the names that toolchains make to those in the source. */
import { execaSync } from 'execa';
import { requireTool } from '../support/tools.js';

export interface SourceName {
  /** With its namespaces, and without parameters, a clone's suffix or Rust's hash: `app::Summer::total`. */
  name: string;
  /** With the parameters that tell overloads apart: `app::Summer::total(int)`. */
  signature: string;
}

/** What GCC and LLVM add to a copy of a function, or to a static variable inside one. */
const CLONE_SUFFIX = /(?<=.)(\.(part|constprop|isra|cold|lto_priv|localalias|llvm|specialized|__uniq|\d+))+$/;
const MANGLED = /^_[ZR][\w.$]+$/;

export const withoutCloneSuffix = (symbol: string): string => symbol.replace(CLONE_SUFFIX, '');

/** Whether the symbol is a piece that was split off a function, so that not every call goes through it. */
export const isSplitOff = (symbol: string): boolean => /\.(part|cold)\b/.test(symbol);

function demangle(symbols: readonly string[], flags: readonly string[]): string[] {
  if (symbols.length === 0) return [];
  const options = { input: `${symbols.join('\n')}\n`, maxBuffer: 2 ** 29 };
  return execaSync(requireTool('c++filt'), ['--no-verbose', ...flags], options).stdout.split('\n');
}

/** Gives a look-up for these symbols, from two runs of c++filt if any of them is C++ or Rust. */
export function sourceNamesOf(symbols: readonly string[]): (symbol: string) => SourceName {
  const mangled = [...new Set(symbols.map(withoutCloneSuffix))].filter((symbol) => MANGLED.test(symbol));
  const [names, signatures] = [demangle(mangled, ['--no-params']), demangle(mangled, [])];
  const indexes = new Map(mangled.map((symbol, index) => [symbol, index]));
  return (symbol) => {
    const plain = withoutCloneSuffix(symbol);
    const index = indexes.get(plain) ?? -1;
    return { name: names[index] ?? plain, signature: signatures[index] ?? plain };
  };
}
