/** Stores the source files in which a user's image fails, so that a later report shows the lines that ran. */
import { statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { FAILURES } from '../analysis/rates.js';
import type { TargetSpec } from '../inject/types.js';
import type { KeptSource } from '../store/sources.js';
import type { Store } from '../store/store.js';
import type { NewExperiment } from '../store/types.js';
import { readText } from '../support/text.js';

const MAX_SOURCE_BYTES = 1 << 20;

function readSource(path: string, imagePaths: readonly string[]): KeptSource | undefined {
  // A toolchain may record a path relative to the folder in which it ran.
  for (const folder of [...imagePaths.map(dirname), '.']) {
    try {
      const file = resolve(folder, path);
      const stats = statSync(file);
      if (!stats.isFile()) continue;
      const built = Math.max(...imagePaths.map((image) => statSync(image).mtimeMs));
      return { text: readText(file, MAX_SOURCE_BYTES), edited: stats.mtimeMs > built };
    } catch {
      // Many files are not on this machine, such as a C library's. The report then gives their line numbers alone.
    }
  }
  return undefined;
}

export class SourceKeeper {
  private readonly tried = new Set<string>();
  private readonly imagePaths: string[];

  /** `recipe` names the user's own files, not their copies in the cache. */
  constructor(
    private readonly store: Store,
    private readonly cellId: number,
    recipe: TargetSpec,
  ) {
    this.imagePaths = Object.values(recipe.files).map(({ path }) => path);
  }

  keepFor(experiments: readonly NewExperiment[]): void {
    for (const { site, variable, verdict } of experiments) {
      const { file } = site;
      if (file === null || variable !== undefined || this.tried.has(file)) continue;
      if (!FAILURES.includes(verdict.outcome)) continue;
      this.tried.add(file);
      const source = readSource(file, this.imagePaths);
      if (source) this.store.sources.keep(this.cellId, file, source);
    }
  }
}
