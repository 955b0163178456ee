/** Builds one of plugin/standalone/, and gives it a file to share with the runner. */
import type { CStruct, Fields } from '../../support/c-layout.js';
import { optionValue } from '../process.js';
import { buildPlugin, type PluginName } from './build.js';
import { SharedFile } from './shared-file.js';

export interface StandalonePlugin<All extends Fields> {
  /** For QEMU's command line. */
  args: string[];
  /** The caller closes it. */
  shared: SharedFile<All>;
}

export async function openStandalonePlugin<All extends Fields>(
  name: PluginName,
  binary: string,
  layout: CStruct<All>,
): Promise<StandalonePlugin<All>> {
  const { library } = await buildPlugin(binary, name);
  const shared = new SharedFile(layout);
  return { args: ['-plugin', `file=${optionValue(library)},shared=${shared.path}`], shared };
}
