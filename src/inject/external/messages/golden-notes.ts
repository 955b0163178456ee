/** What to add to the error when a guest with no fault does not get where it should. */

import { ARCHITECTURES } from '../../../qemu/architectures.js';
import { STOP } from '../../../qemu/plugin/plugin.js';
import { hex } from '../../../support/hex.js';
import { bytesAt, sectionAt } from '../../../symbols/elf.js';
import { sourceLines } from '../../../symbols/lines.js';
import { findFinalLoop } from '../machine/final-loop.js';
import { consolesUsed } from '../machine/guest-io.js';
import type { ExternalMachine } from '../machine/machine.js';
import type { Program } from '../target/program.js';
import { describeFault } from './event-texts.js';
import { excerptOf, recentOutput } from './output-excerpt.js';

async function faultNote(
  { plugin, guestIo }: ExternalMachine,
  { files, settings }: Program,
): Promise<string | undefined> {
  if (plugin.get('faultCount') === 0n) return undefined;
  const pc = plugin.get('faultPc');
  const file = files.find((each) => sectionAt(each, pc));
  const isCall = ARCHITECTURES[settings.arch].semihostingCalls.some(
    ({ code, before }) =>
      file && bytesAt(file, pc - BigInt(before), code.length / 2).toString('hex') === code,
  );
  if (isCall && !guestIo.semihosting)
    return `It made a semihosting call at ${hex(pc)}: add semihosting: true.`;
  const [source] = file ? await sourceLines(file, [pc]) : [];
  return `It last ${describeFault(settings.arch, plugin.get('faultNumber'))} at ${hex(pc)}${source?.function ? ` in ${source.function}` : ''}.`;
}

export function unwatchedNote(
  { plugin, guestIo }: ExternalMachine,
  { settings }: Program,
): string | undefined {
  const watched = guestIo.watched.map((number) => guestIo.consoles[number]?.name);
  const unwatched = consolesUsed(plugin, guestIo).filter((name) => !watched.includes(name));
  if (unwatched.length > 0)
    return `It printed on ${unwatched.join(' and ')}, which the key console leaves out.`;
  const isSilent =
    plugin.get('usedConsoles') === 0n && settings.verdicts.some(({ serial, output }) => serial ?? output);
  const hasOnePort = ARCHITECTURES[settings.arch].hasOnlyConnectedPorts && !watched.includes('serial1');
  return isSilent && hasOnePort
    ? 'A PC has only its first serial port, unless console names another, as in console: serial1.'
    : undefined;
}

export function inputNote({ plugin, guestIo }: ExternalMachine, { settings }: Program): string | undefined {
  const [length, typed] = [plugin.get('inputLength'), plugin.get('inputTyped')];
  if (typed === length || plugin.get('inputRead') === length) return undefined;
  const prompt = settings.input?.filter(({ after }) => after)[Number(plugin.get('promptsSeen'))]?.after;
  const where = guestIo.consoles[Number(plugin.get('inputConsole'))]?.name;
  return `It took ${typed} of the ${length} bytes of input on ${where}${prompt ? `, and has not printed the prompt ${JSON.stringify(prompt)} there` : ''}.`;
}

/** In YAML, \n is a line break only between double quotes. */
function enterNote({ settings }: Program): string | undefined {
  const last = settings.input?.at(-1)?.text;
  if (last === undefined || /[\r\n]$/.test(last)) return undefined;
  return 'The input does not end with Enter. For that, write \\n or \\r between double quotes.';
}

function outputNote(machine: ExternalMachine, { settings }: Program): string | undefined {
  const excerpt = excerptOf(recentOutput(machine), settings.verdicts, 400).replace(/[^\P{Cc}\n]/gu, '');
  return excerpt ? `Its serial output ends:\n${excerpt.replace(/^/gm, '  ')}` : undefined;
}

/** Lines to end a message with. Each starts with a line break. */
export async function goldenNote(machine: ExternalMachine, program: Program): Promise<string> {
  const notes = [
    await faultNote(machine, program),
    unwatchedNote(machine, program),
    inputNote(machine, program) ?? enterNote(program),
    outputNote(machine, program),
  ];
  // This moves the guest on, so it is found last.
  const loop = machine.stoppedFor(STOP.count) && (await findFinalLoop(machine, program));
  return [loop && `It ${loop.text}.`, ...notes].map((note) => (note ? `\n${note}` : '')).join('');
}
