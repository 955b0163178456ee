/** Tells the plugin's modules what a target wants of them: its verdicts, consoles, input, files and disks. */

import { statSync } from 'node:fs';
import { ARCHITECTURES } from '../../../qemu/architectures.js';
import { MAX } from '../../../qemu/plugin/constants.js';
import type { Plugin } from '../../../qemu/plugin/plugin.js';
import { countedText } from '../../../qemu/plugin/protocol.js';
import { UserError } from '../../../support/errors.js';
import { cleanHex } from '../target/intel-hex.js';
import type { Program } from '../target/program.js';
import type { ExternalSettings } from '../target/settings.js';
import { rawImageOf } from './disk-images.js';
import { markPlaces } from './events.js';
import { type GuestIo, guestIoOf } from './guest-io-arguments.js';

export interface ReadyGuestIo extends GuestIo {
  /** The target spec's files, with stand-ins for those that QEMU is not to open itself. */
  files: Record<string, { path: string }>;
  pluginArguments: Record<string, string>;
}

/** The most that one run may change of its disks, and that a golden run may write through semihosting. */
export const WRITE_LIMIT = 64 << 20;
/** A faulty run may write this much more than twice what the golden run does. */
const SPARE_FILE_BYTES = 256 << 10;

function scriptInput(
  plugin: Plugin,
  { input = [], args, arch }: ExternalSettings,
  { watched }: GuestIo,
): void {
  const bytes = Buffer.from(input.map(({ text }) => text).join(''));
  if (bytes.length > MAX.inputBytes)
    throw new UserError(`input has ${bytes.length} bytes, and the limit is ${MAX.inputBytes}`);
  let position = 0;
  const prompts = input.flatMap(({ after, text }) => {
    const prompt = after ? [{ position, text: countedText(after) }] : [];
    position += Buffer.byteLength(text);
    return prompt;
  });
  plugin.write('inputBytes', bytes);
  plugin.write('prompts', prompts);
  const instructionNs = 2 ** Number(/shift=(\d+)/.exec(args[args.indexOf('-icount') + 1] ?? '')?.[1] ?? 0);
  plugin.set({
    inputLength: bytes.length,
    inputConsole: watched.find((number) => number > 0) ?? 0,
    instructionNs,
    inputLatestNs: instructionNs * ARCHITECTURES[arch].silentBootSteps,
  });
}

/** For a QEMU that is about to start. The plugin's fields are still to be sent. */
export async function setUpGuestIo(plugin: Plugin, program: Program): Promise<ReadyGuestIo> {
  const { settings, recipe, hostFolder } = program;
  const guestIo: ReadyGuestIo = { ...guestIoOf(settings), files: { ...recipe.files }, pluginArguments: {} };
  const fileOf = (role: string) => {
    const file = recipe.files[role];
    if (!file) throw new UserError(`the recipe has no file for ${role}`);
    return file;
  };
  markPlaces(plugin, program);
  for (const [index, { id }] of guestIo.consoles.entries()) plugin.writeElement('consoleIds', index, id);
  plugin.set({ watchedConsoles: guestIo.watched.reduce((bits, number) => bits | (1 << number), 0) });
  scriptInput(plugin, settings, guestIo);

  if (guestIo.semihosting) {
    plugin.write('commandLine', guestIo.commandLine);
    plugin.set({
      fileOverlayBytes: hostFolder ? WRITE_LIMIT : 2 * (settings.writtenBytes ?? 0) + SPARE_FILE_BYTES,
    });
    if (hostFolder) guestIo.pluginArguments['host-folder'] = hostFolder;
    plugin.set({ hasEveryFolder: Number(!hostFolder && !settings.guestFolders) });
    for (const [index, [spelling, path]] of Object.entries(settings.guestFolders ?? {}).entries())
      plugin.writeElement('folders', index, { spelling, path });
    for (const [index, name] of (settings.guestFiles ?? []).entries()) {
      // An older spec has the names as the guest spelt them.
      plugin.writeElement('originalNames', index, name.replace(/\/(\.?\/)+/g, '/'));
      guestIo.pluginArguments[`guest-file${index}`] = fileOf(`guest-file:${index}`).path;
    }
  }

  let diskBytes = 0;
  for (const [index, { role, raw }] of guestIo.disks.entries()) {
    const path = raw ? fileOf(role).path : await rawImageOf(fileOf(role));
    const { size } = statSync(path);
    const standIn = plugin.file(`stand-in${index}`);
    if (size > 0) standIn.write(Buffer.alloc(1), size - 1);
    guestIo.files[role] = standIn;
    guestIo.pluginArguments[`disk${index}`] = path;
    diskBytes += size + 4096;
  }
  plugin.set({ diskOverlayBytes: Math.min(diskBytes, WRITE_LIMIT) });

  if (settings.args.some((word) => word.startsWith('loader,file={{kernel}}'))) {
    const clean = plugin.file('hex');
    clean.write(cleanHex(fileOf('kernel').path), 0);
    guestIo.files.kernel = clean;
  }
  return guestIo;
}

/** At `start`: what the boot printed and counted is forgotten, and typing may begin. */
export function beginWindow(plugin: Plugin): void {
  plugin.clear('outputLength', 'outputHashes', 'matched', 'usedConsoles', 'hitsPassed', 'faultCount');
  plugin.set({ inputMayBegin: 1 });
}

/** The names of the consoles on which the guest has printed, watched or not. */
export function consolesUsed(plugin: Plugin, { consoles }: GuestIo): string[] {
  return consoles
    .filter((_, number) => (plugin.get('usedConsoles') >> BigInt(number)) & 1n)
    .map(({ name }) => name);
}
