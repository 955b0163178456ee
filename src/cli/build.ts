import { type Command, Option } from 'commander';
import { buildImage, VARIANTS, type Variant } from '../image/index.js';
import { examples } from './shared/options.js';

export function registerBuild(program: Command): void {
  program
    .command('build')
    .description('build an image and print the path of its kernel')
    .argument('<image>', 'a bundled image, or a composition file')
    .addOption(
      new Option('--variant <variant>', 'which stubs to link').choices(VARIANTS).default('superglue'),
    )
    .addHelpText('after', examples(['build lock --variant base', 'the lock image, with no recovery']))
    .action(async (name: string, options: { variant: Variant }) => {
      const image = await buildImage(name, options.variant);
      console.error(`${image.name} (${image.variant}), sha256 ${image.hash}`);
      console.log(image.kernel);
    });
}
