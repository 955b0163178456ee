/** What `init` writes for a service of the user's own. */
import { readdirSync, readFileSync } from 'node:fs';
import { shellWord } from '../report/format.js';
import { packagePath } from '../support/paths.js';

export const SERVICE_PORTS = ['bundled', 'posix'] as const;
export type ServicePort = (typeof SERVICE_PORTS)[number];

export interface ServiceProject {
  files: Record<string, string>;
  /** The commands to run next, in its folder. */
  next: string[];
}

function template(name: string): Record<string, string> {
  const folder = packagePath('templates', name);
  const names = readdirSync(folder).sort();
  return Object.fromEntries(
    names.map((file) => [file, readFileSync(packagePath('templates', name, file), 'utf8')]),
  );
}

/** This very installation, for a Makefile that finds no `superglue` on the path. */
function ownCommand(): string {
  const words = [process.execPath, packagePath('dist', 'cli', 'main.js')].map(shellWord).join(' ');
  return words.replace(/[$#]/g, (mark) => (mark === '$' ? '$$' : '\\#'));
}

export function serviceProject(port: ServicePort): ServiceProject {
  const bundled = template('service');
  if (port === 'bundled') {
    const next = ['check account.idl', 'verify account.yaml', 'run campaign.yaml'];
    return { files: bundled, next: next.map((command) => `superglue ${command}`) };
  }
  // The service and its IDL are the same on every port.
  const service = Object.entries(bundled).filter(([name]) => /^account\.(c|idl)$/.test(name));
  const posix = template('posix');
  const Makefile = (posix.Makefile as string).replace('@SUPERGLUE@', ownCommand);
  return { files: { ...Object.fromEntries(service), ...posix, Makefile }, next: ['make test'] };
}
