import type { Command } from 'commander';
import { type Check, checkMachine } from '../campaign/doctor.js';
import { tabulate, textTable } from '../report/table.js';
import { UserError } from '../support/errors.js';
import { examples } from './options.js';

function status({ ok, neededFor }: Check): string {
  if (ok) return 'ok';
  return neededFor ? 'absent' : 'FAILED';
}

async function doctor(): Promise<void> {
  const checks = await checkMachine();
  const table = tabulate('Checks', checks, [
    ['Status', status],
    ['Check', ({ name }) => name],
    ['Detail', ({ ok, detail, neededFor }) => (!ok && neededFor ? `for ${neededFor}: ${detail}` : detail)],
  ]);
  process.stdout.write(`${textTable(table)}\n`);
  const failed = checks.filter(({ ok, neededFor }) => !ok && !neededFor);
  if (failed.length === 0) return;
  const packages = new Set(failed.flatMap(({ install }) => install ?? []));
  const advice =
    packages.size > 0 ? `On Debian: sudo apt-get install ${[...packages].join(' ')}` : failed[0]?.detail;
  throw new UserError(`campaigns cannot run without ${failed.map(({ name }) => name).join(', ')}. ${advice}`);
}

export function registerDoctor(program: Command): void {
  program
    .command('doctor')
    .description('check the tools on this machine, and inject one trial fault')
    .addHelpText('after', examples(['doctor', 'exit 2 if campaigns cannot run here']))
    .action(doctor);
}
