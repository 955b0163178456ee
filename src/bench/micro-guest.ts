/** Boots a micro-benchmark image and reads the counts that harness/workloads/micro/measure.h prints. */

import { buildImage, type Variant } from '../image/index.js';
import { bootUnattended } from '../inject/bundled/index.js';
import { InfrastructureError } from '../support/errors.js';

export interface Sample {
  /** A function's name for a call; for a first use, how many descriptors it rebuilds. */
  label: string;
  instructions: number;
}

export type Samples = Record<'call' | 'steady' | 'rebuilt' | 'reboot', Sample[]>;

export interface MicroBoot {
  samples: Samples;
  /** The image's folder, which holds the generated stubs. */
  dir: string;
}

export function parseSamples(output: string, image: string): Samples {
  const samples: Samples = { call: [], steady: [], rebuilt: [], reboot: [] };
  const others: string[] = [];
  for (const line of output.trim().split(/\r?\n/)) {
    const [, kind, label = '', count] = /^(call|steady|rebuilt|reboot) (\w+) (\d+)$/.exec(line) ?? [];
    if (kind) samples[kind as keyof Samples].push({ label, instructions: Number(count) });
    else others.push(line);
  }
  if (others.join() !== 'passed') {
    throw new InfrastructureError(`${image} did not pass: ${others.join('; ') || 'it printed no verdict'}`);
  }
  return samples;
}

export async function bootMicro(service: string, variant: Variant): Promise<MicroBoot> {
  const image = await buildImage(`micro-${service}`, variant);
  return { samples: parseSamples(await bootUnattended(image), `${image.name} (${variant})`), dir: image.dir };
}
