import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Command } from 'commander';
import { UserError } from '../support/errors.js';
import { packagePath } from '../support/paths.js';
import { examples } from './options.js';
import { writeFiles } from './write-files.js';

export function registerInit(program: Command): void {
  program
    .command('init')
    .description('write a working service of your own: IDL, C, a workload, a composition and a campaign')
    .argument('[folder]', 'where to write it', '.')
    .addHelpText('after', examples(['init my-service', 'then: superglue run my-service/campaign.yaml']))
    .action((folder: string) => {
      const template = packagePath('templates', 'service');
      const names = readdirSync(template).sort();
      const taken = names.map((name) => join(folder, name)).find((path) => existsSync(path));
      if (taken) throw new UserError(`${taken} already exists, so nothing was written; name a new folder`);
      writeFiles(
        folder,
        Object.fromEntries(names.map((name) => [name, readFileSync(join(template, name), 'utf8')])),
      );
      console.error(
        '\nNext, in that folder:\n  superglue check account.idl\n  superglue verify account.yaml\n  superglue run campaign.yaml',
      );
    });
}
