/** A component's `files`: a folder, as the table that harness/lib/files.h declares. */
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { UserError } from '../support/errors.js';
import { cachedFolder } from '../support/folder-cache.js';

/** Half of a component's address space. */
const MAX_BYTES = 2 << 20;

/** Every file under the folder, by its path from there: "/index.html". */
export function readFiles(folder: string): Map<string, Buffer> {
  if (!statSync(folder).isDirectory()) throw new UserError(`"files" names ${folder}, which is not a folder`);
  const files = readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .sort()
    .map((name) => ({ name, stats: statSync(join(folder, name)) }))
    .filter(({ stats }) => stats.isFile());
  const bytes = files.reduce((sum, { stats }) => sum + stats.size, 0);
  if (bytes > MAX_BYTES) throw new UserError(`${folder} holds ${bytes} bytes; at most ${MAX_BYTES} fit`);
  return new Map(files.map(({ name }) => [`/${name}`, readFileSync(join(folder, name))]));
}

const literal = (bytes: Buffer): string => `"${bytes.toString('hex').replace(/../g, '\\x$&')}"`;

/** Gives the path of a C source. */
export async function embedFiles(folder: string): Promise<string> {
  const rows = [...readFiles(folder)].map(
    ([path, data]) => `    {${literal(Buffer.from(path))}, ${literal(data)}, ${data.length}},\n`,
  );
  const source = `#include "files.h"\n\nconst struct sg_file sg_files[] = {\n${rows.join('')}    {0},\n};\n`;
  const written = await cachedFolder('files', source, (scratch) =>
    writeFile(join(scratch, 'files.c'), source),
  );
  return join(written, 'files.c');
}
