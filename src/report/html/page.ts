import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import type { Store } from '../../store/store.js';
import type { Run } from '../../store/types.js';
import { packagePath } from '../../support/paths.js';
import { loadReport } from '../data.js';
import { summaryOf, titleOf } from '../documents.js';
import { type TrendPoint, trendOf } from '../trend.js';
import { Markup, markup, type Section } from './markup.js';
import { sectionsOf } from './sections.js';

/** Modules that are joined into one, without their imports of each other. */
const SCRIPTS = ['page.js', 'charts.js', 'heat-map.js', 'failures.js'];

/** A browser turns CRLF into LF before it checks a script's hash. */
function readSource(path: string): string {
  return readFileSync(path, 'utf8').replaceAll('\r\n', '\n');
}

function asset(name: string): string {
  return readSource(packagePath('reports', 'assets', name));
}

function chartLibrary(): string {
  const folder = dirname(createRequire(import.meta.url).resolve('chart.js'));
  return readSource(join(folder, 'chart.umd.min.js')).replace(/^\/\/# sourceMappingURL=.*$/m, '');
}

/** What a gate made of the run. Its word stands in the page's title and in a banner, and its section comes first. */
export interface PageVerdict {
  word: string;
  red: boolean;
  section: Section;
}

/** One file that needs no network. Its policy forbids any request, and any script but our two. */
export function renderHtml(
  store: Store,
  run: Run,
  trend: readonly TrendPoint[] = trendOf(store, run),
  verdict?: PageVerdict,
): string {
  const report = loadReport(store, run);
  const sections = [...(verdict ? [verdict.section] : []), ...sectionsOf(store, report, trend)];
  const library = chartLibrary();
  const script = SCRIPTS.map((name) => asset(name).replace(/^import .*\n/gm, '')).join('\n');
  const hashes = [library, script].map(
    (text) => `'sha256-${createHash('sha256').update(text).digest('base64')}'`,
  );
  const policy = `default-src 'none'; style-src 'unsafe-inline'; img-src data:; script-src ${hashes.join(' ')}`;
  return markup`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>${verdict ? `${verdict.word}: ` : ''}${titleOf(report)}</title>
<style>${new Markup(asset('page.css'))}</style>
</head>
<body>
<header>
${verdict ? markup`<p class="banner ${verdict.red ? 'red' : 'green'}">${verdict.word}</p>` : ''}<h1>${titleOf(report)}</h1>
<p>${summaryOf(report)}</p>
<nav>${sections.map(({ id, title }) => markup`<a href="#${id}">${title}</a> `)}</nav>
</header>
<main>
${sections.map(({ id, title, content }) => markup`<section id="${id}"><h2>${title}</h2>\n${content ?? ''}</section>\n`)}</main>
<script>${new Markup(library)}</script>
<script type="module">${new Markup(script)}</script>
</body>
</html>
`.source;
}
