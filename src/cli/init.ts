import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { plural, shellWord } from '../report/format.js';
import { UserError } from '../support/errors.js';
import { SERVICE_PORTS, type ServicePort, serviceProject } from './init-service.js';
import { examples } from './shared/options.js';
import { writeFiles } from './shared/write-files.js';

interface InitFlags {
  firmware?: string;
  machine?: string;
  port?: ServicePort;
  goal?: string;
}

const CAMPAIGN_FILE = 'campaign.yaml';

function refuseToReplace(folder: string, names: readonly string[]): void {
  const taken = names.map((name) => join(folder, name)).find((path) => existsSync(path));
  if (taken) throw new UserError(`${taken} already exists, so nothing was written; name a new folder`);
}

function initService(folder: string, port: ServicePort = 'bundled'): void {
  const { files, next } = serviceProject(port);
  refuseToReplace(folder, Object.keys(files));
  writeFiles(folder, files);
  console.error(['\nNext, in that folder:', ...next].join('\n  '));
}

async function initFirmware(
  folder: string,
  firmware: string,
  options: Pick<InitFlags, 'machine' | 'goal'>,
): Promise<void> {
  refuseToReplace(folder, [CAMPAIGN_FILE]);
  // Loaded only here, so that writing a service stays quick.
  const { campaignForFirmware } = await import('../firmware-init/index.js');
  const { text, guesses } = await campaignForFirmware(firmware, folder, options, console.error);
  writeFiles(folder, { [CAMPAIGN_FILE]: text });
  if (guesses > 0)
    console.error(
      `\nIt has ${plural(guesses, 'comment')} marked GUESS. Check those before you trust the numbers.`,
    );
  console.error(`\nNext:\n  superglue run ${shellWord(join(folder, CAMPAIGN_FILE))} --html report.html`);
}

function parsePlace(text: string): string {
  if (text.trim() === '') throw new InvalidArgumentError('Expected a function, or an address.');
  return text.trim();
}

export function registerInit(program: Command): void {
  program
    .command('init')
    .description('write a campaign for your firmware, or a working service of your own')
    .argument('[folder]', 'where to write it', '.')
    .option('--firmware <elf>', 'run this image with no fault, and write a campaign for it')
    .option('--machine <board>', "QEMU's name for the image's board (default: a guess from its addresses)")
    .option(
      '--goal <place>',
      'set up a glitch campaign, in which reaching this function is a successful attack',
      parsePlace,
    )
    .addOption(
      new Option('--port <port>', 'the system that a service is for (default: bundled)')
        .choices(SERVICE_PORTS)
        .conflicts('firmware'),
    )
    .addHelpText(
      'after',
      examples(
        ['init faults --firmware app.elf', 'then: superglue run faults/campaign.yaml'],
        [
          'init attack --firmware boot.elf --goal boot_image',
          'skips each instruction, and lists those that get there',
        ],
        ['init my-service', 'IDL, C, a workload, a composition and a campaign'],
        ['init my-server --port posix', 'a Linux server, its client, a Makefile and a systemd unit'],
      ),
    )
    .action((folder: string, { firmware, machine, goal, port }: InitFlags) => {
      if (firmware !== undefined) return initFirmware(folder, firmware, { machine, goal });
      if (machine !== undefined) throw new UserError('--machine goes only with --firmware');
      if (goal !== undefined) throw new UserError('--goal goes only with --firmware');
      return initService(folder, port);
    });
}
