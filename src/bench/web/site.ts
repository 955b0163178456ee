import { readFiles } from '../../image/files.js';
import { packagePath } from '../../support/paths.js';

/** What qemu-images/web.yaml builds into the server. */
const SITE_FOLDER: string = packagePath('harness', 'web', 'site');

/** The right body for each path. */
export type WebSite = ReadonlyMap<string, Buffer>;

export function readSite(): WebSite {
  return readFiles(SITE_FOLDER);
}
