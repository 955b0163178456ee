/** The speed of the engines on the guests of examples/speed, which stand for users' firmware. */

import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { loadCampaign } from '../../campaign/load.js';
import { provenanceOf } from '../../campaign/provenance.js';
import type { TargetSpec } from '../../inject/types.js';
import { qemuProgram } from '../../qemu/architectures.js';
import { gdbProgram } from '../../qemu/gdb/real-gdb.js';
import { cachedFolder } from '../../support/folder-cache.js';
import { packagePath } from '../../support/paths.js';
import { findTool, requireTool, runTool, toolVersion, x86Tool } from '../../support/tools.js';
import {
  MAX_SCRIPTED_SAMPLES,
  type SpeedMeasurement,
  type SpeedOptions,
  type SpeedResult,
} from './bundled.js';
import { measureTarget } from './target.js';

const GUESTS = {
  short: { compiler: 'arm-none-eabi-gcc', arch: 'arm', hasTimer: false },
  preemptive: { compiler: 'arm-none-eabi-gcc', arch: 'arm', hasTimer: true },
  paged: { compiler: 'riscv64-unknown-elf-gcc', arch: 'riscv64', hasTimer: true },
  wild: { compiler: x86Tool('gcc'), arch: 'i386', hasTimer: false },
} as const;

export type SpeedGuest = keyof typeof GUESTS;
export const SPEED_GUESTS = Object.keys(GUESTS) as SpeedGuest[];

export interface GuestSpeedOptions extends Pick<SpeedOptions, 'snapshotSamples' | 'coldSamples'> {
  guests: SpeedGuest[];
  guestSamples: number;
}

function toolsOf(guest: SpeedGuest): string[] {
  const { compiler, arch } = GUESTS[guest];
  return [compiler, qemuProgram(arch), gdbProgram(arch)];
}

/** The guests whose tools are installed. It tells of each other one. */
export function availableGuests(onNotice: (text: string) => void): SpeedGuest[] {
  return SPEED_GUESTS.filter((guest) => {
    const missing = toolsOf(guest).find((tool) => !findTool(tool));
    if (missing) onNotice(`The guest ${guest} is left out, as ${missing} is not installed.`);
    return !missing;
  });
}

/** Gives the path of a campaign file beside which the guest is built. */
export async function buildSpeedGuest(guest: SpeedGuest): Promise<string> {
  const source = (name = ''): string => packagePath('examples', 'speed', name);
  const names = readdirSync(source()).filter((name) => name !== 'build');
  const inputs = [
    guest,
    await toolVersion(GUESTS[guest].compiler),
    names.map((name) => readFileSync(source(name), 'utf8')),
  ];
  const folder = await cachedFolder('speed-guest', inputs, async (scratch) => {
    for (const name of names) cpSync(source(name), join(scratch, name));
    await runTool('sh', [join(scratch, 'build.sh'), guest]);
  });
  return join(folder, 'campaign.yaml');
}

export async function measureGuestSpeed(
  options: GuestSpeedOptions,
  onProgress: (text: string) => void,
): Promise<SpeedResult> {
  const { guests, guestSamples, snapshotSamples, coldSamples } = options;
  guests.flatMap(toolsOf).forEach(requireTool);
  const measurements: SpeedMeasurement[] = [];
  const recipes: TargetSpec[] = [];
  let seed = 0;
  for (const guest of guests) {
    const campaign = loadCampaign(await buildSpeedGuest(guest), { targets: [guest], samples: guestSamples });
    const samples = {
      snapshotSamples,
      coldSamples,
      scriptedSamples: MAX_SCRIPTED_SAMPLES,
      hasTimer: GUESTS[guest].hasTimer,
    };
    for (const target of campaign.targets) {
      const recipe = await target.recipe('base');
      recipes.push(recipe);
      measurements.push(...(await measureTarget(campaign, recipe, samples, onProgress)));
    }
    seed = campaign.seed;
  }
  const settings = { guests, guestSamples, snapshotSamples, coldSamples };
  return {
    run: { kind: 'speed', name: 'speed', seed, settings, provenance: await provenanceOf(recipes) },
    measurements,
  };
}
