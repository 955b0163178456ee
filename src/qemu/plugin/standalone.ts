/** Builds one of plugin/standalone/, and gives it a file to share with the runner. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { cachedFolder } from '../../support/folder-cache.js';
import { packagePath } from '../../support/paths.js';
import { runTool, toolVersion } from '../../support/tools.js';
import { optionValue } from '../process.js';
import { ScratchFile } from '../scratch-file.js';
import { pluginFlags } from './build.js';

export interface StandalonePlugin {
  /** For QEMU's command line. */
  args: string[];
  /** The caller closes it. */
  shared: ScratchFile;
}

export async function openStandalonePlugin(
  name: string,
  binary: string,
  macros: Record<string, string | number> = {},
): Promise<StandalonePlugin> {
  const defines = Object.entries(macros).map(([macro, value]) => `-D${macro}=${value}`);
  const flags = [...pluginFlags(await toolVersion(binary)), ...defines];
  const paths = [`standalone/${name}.c`, 'standalone/standalone.h', 'qemu/api.h'].map((file) =>
    packagePath('plugin', file),
  );
  const sources = paths.map((path) => readFileSync(path, 'utf8'));
  const folder = await cachedFolder(name, [process.arch, flags, sources], async (scratch) => {
    await runTool('gcc', [...flags, '-o', join(scratch, 'plugin.so'), paths[0] as string]);
  });
  const shared = new ScratchFile();
  return {
    args: ['-plugin', `file=${optionValue(join(folder, 'plugin.so'))},shared=${shared.path}`],
    shared,
  };
}
