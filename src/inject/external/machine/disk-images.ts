/** The plugin serves a writable disk from its raw bytes, so an image in another format is converted once. */
import { join } from 'node:path';
import { cachedFolder } from '../../../support/folder-cache.js';
import { runTool } from '../../../support/tools.js';
import type { SpecFile } from '../../types.js';

const known = new Map<string, Promise<string>>();

async function convert({ path, sha256 }: SpecFile): Promise<string> {
  const { format } = JSON.parse(await runTool('qemu-img', ['info', '--force-share', '--output=json', path]));
  if (format === 'raw') return path;
  const folder = await cachedFolder('raw-disk', sha256, async (scratch) => {
    await runTool('qemu-img', [
      'convert',
      '--force-share',
      '-f',
      format,
      '-O',
      'raw',
      path,
      join(scratch, 'disk'),
    ]);
  });
  return join(folder, 'disk');
}

/** The path of the disk's content with no format around it. */
export function rawImageOf(file: SpecFile): Promise<string> {
  const key = `${file.sha256} ${file.path}`;
  const image = known.get(key) ?? convert(file);
  known.set(key, image);
  image.catch(() => known.delete(key));
  return image;
}
