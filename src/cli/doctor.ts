import type { Command } from 'commander';
import { checkMachine } from '../campaign/doctor/checks.js';
import type { HostCheck } from '../campaign/doctor/tools.js';
import { tabulate, textTable } from '../report/tables/table.js';
import { UserError } from '../support/errors.js';
import { examples } from './shared/options.js';

function status({ ok, neededFor }: HostCheck): string {
  if (ok) return 'ok';
  return neededFor ? 'absent' : 'FAILED';
}

function summary({ ok, detail, neededFor }: HostCheck): string {
  return `${!ok && neededFor ? `for ${neededFor}: ` : ''}${detail.split('\n', 1)[0]}`;
}

async function doctor(): Promise<void> {
  const checks = await checkMachine();
  const table = tabulate('Checks', checks, [
    ['Status', status],
    ['Check', ({ name }) => name],
    ['Detail', summary],
  ]);
  process.stdout.write(`${textTable(table)}\n`);
  const failed = checks.filter(({ ok, neededFor }) => !ok && !neededFor);
  if (failed.length === 0) return;
  const names = failed.map(({ name }) => name).join(', ');
  const packages = new Set(failed.flatMap(({ install }) => install ?? []));
  throw new UserError(
    packages.size > 0
      ? `campaigns cannot run without ${names}. On Debian: sudo apt-get install ${[...packages].join(' ')}`
      : `these checks failed: ${names}.\n${failed[0]?.detail}`,
  );
}

export function registerDoctor(program: Command): void {
  program
    .command('doctor')
    .description('check the tools on this machine, and try all that a run uses')
    .addHelpText('after', examples(['doctor', 'exit 2 if a tool is missing or does not work']))
    .action(doctor);
}
