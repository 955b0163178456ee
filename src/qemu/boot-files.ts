/**
 * QEMU gets the files that it boots as open descriptors, and so under names that are the same on every host.
 * A multiboot guest can read the names of its kernel and modules, and `-initrd` splits a name at a comma or space.
 */
import { closeSync, openSync } from 'node:fs';
import { describeSystemError, InfrastructureError } from '../support/errors.js';

/** The descriptors below this one are the channels that process.ts sets up. */
const FIRST_FILE_DESCRIPTOR = 7;

export interface BootFile {
  role: string;
  path: string;
}

export interface BootArguments {
  args: string[];
  /** The files that `args` names, for `Qemu.start` to open. */
  files: BootFile[];
}

/** Replaces each `{{role}}` in QEMU's arguments with a fixed name for the file that has that role. */
export function withFixedNames(
  args: readonly string[],
  byRole: Readonly<Record<string, { path: string }>>,
): BootArguments {
  const files: BootFile[] = [];
  const named = args.map((word) =>
    word.replace(/\{\{([\w:-]+)\}\}/g, (text, role: string) => {
      const file = Object.hasOwn(byRole, role) ? byRole[role] : undefined;
      return file
        ? `/proc/self/fd/${FIRST_FILE_DESCRIPTOR + files.push({ role, path: file.path }) - 1}`
        : text;
    }),
  );
  return { args: named, files };
}

/** Makes a message of QEMU's readable: `/proc/self/fd/7` becomes `<kernel>`. */
export function withRoleNames(message: string, files: readonly BootFile[]): string {
  return message.replace(/\/proc\/self\/fd\/(\d+)/g, (text, descriptor: string) => {
    const file = files[Number(descriptor) - FIRST_FILE_DESCRIPTOR];
    return file
      ? `<${file.role.replace(/^arg:(\d+)/, (_, index) => `file ${Number(index) + 1} of qemu-args`)}>`
      : text;
  });
}

/** Calls `spawn` with the files open for reading, and closes them here once the child has its copies. */
export function withOpenFiles<Child>(
  files: readonly BootFile[],
  spawn: (descriptors: number[]) => Child,
): Child {
  const descriptors: number[] = [];
  try {
    for (const { path } of files) {
      try {
        descriptors.push(openSync(path, 'r'));
      } catch (error) {
        throw new InfrastructureError(`cannot open ${path} for QEMU: ${describeSystemError(error)}`);
      }
    }
    return spawn(descriptors);
  } finally {
    for (const descriptor of descriptors) closeSync(descriptor);
  }
}
