/** The library's compiler and image builder, with their arguments checked. */
import { z } from 'zod';
import * as idl from '../idl/index.js';
import type { BuildOptions } from '../image/build.js';
import * as image from '../image/index.js';
import { compositionSchema } from '../image/schema.js';
import { expandHome } from '../support/paths.js';
import { checkArgument } from '../support/yaml.js';
import { optionsOf } from './options.js';

const { target, without, defines } = compositionSchema.shape;
const sourceSchema = z.string({
  error: 'expected text; decodeText(bytes) makes it from the content of a file',
});
const modelSchema = z.looseObject(
  { name: z.string(), functions: z.array(z.unknown()) },
  { error: 'expected the model that analyse gives, which is null if the interface has errors' },
);

/** Checks an interface. The file's name is for diagnostics, and its stem is the interface's default name. */
export function analyse(source: string, fileName: string): idl.Analysis {
  checkArgument('source', source, sourceSchema);
  return idl.analyse(source, checkArgument('fileName', fileName, z.string()));
}

/** The C files of an interface, by name. */
export function emit(model: idl.InterfaceModel, options: idl.EmitOptions = {}): ReturnType<typeof idl.emit> {
  checkArgument('model', model, modelSchema);
  checkArgument('options', options, optionsOf({ without }));
  return idl.emit(model, options);
}

/** Builds a bundled image, or a composition file. */
export async function buildImage(
  nameOrPath: string,
  variant: string,
  options: BuildOptions = {},
): Promise<image.Image> {
  const path = expandHome(checkArgument('image', nameOrPath, z.string()));
  checkArgument('options', options, optionsOf({ target, without, defines }));
  return image.buildImage(path, variant, options);
}
