import type { Command } from 'commander';
import { distinct } from '../analysis/group.js';
import { deleteRuns } from '../campaign/delete.js';
import { printable, runName } from '../report/format.js';
import { withStore } from '../store/store.js';
import { messageOf } from '../support/errors.js';
import { databaseOption } from './shared/database.js';
import { examples } from './shared/options.js';

async function deleteCommand(references: string[], { db }: { db: string }): Promise<void> {
  // Reading first means that a wrong name neither creates a database nor upgrades one.
  const runs = await withStore(db, 'read', (store) => references.map((text) => store.runs.resolve(text)));
  await withStore(db, 'write', async (store) => {
    await deleteRuns(store, runs);
    for (const name of distinct(runs.map(runName))) console.log(`Deleted ${printable(name)}.`);
    try {
      store.removal.shrink();
    } catch (error) {
      console.error(`The file keeps its size (${messageOf(error)}). Later runs will reuse the room.`);
    }
  });
}

export function registerDelete(program: Command): void {
  program
    .command('delete')
    .description('delete runs from the database, with the images that only they use')
    .argument('<run...>', 'ids, or names such as previous and latest-web')
    .addOption(databaseOption())
    .addHelpText('after', examples(['delete 3 4 --db nightly.db', 'delete two runs and shrink the file']))
    .action(deleteCommand);
}
