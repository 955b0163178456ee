/** What the host knows of a built image. It holds no host paths, so it can travel with the ELF files. */
import { type CompositionSpec, MAX_SPIN_TICKS } from './schema.js';
import { VARIANT_TRAITS, type Variant } from './variants.js';

export interface Settings {
  /** MiB. */
  memory: number;
  frames: number;
  clock: 'logical' | 'hardware';
  tickCalls: number;
  tickInstructions: number;
  spinTicks: number;
}

export interface Range {
  start: number;
  end: number;
}

export interface ComponentManifest {
  name: string;
  id: number;
  /** In the image's folder. */
  elf: string;
  service: boolean;
  /** Whether it uses the system rather than being part of it. Absent from the manifests of version 1 databases. */
  application?: boolean;
  /** The interface's functions, by function number. */
  functions: string[];
  text: Range;
  data: Range;
}

export interface Manifest {
  name: string;
  variant: Variant;
  /** The component that campaigns inject into. */
  target: string | null;
  settings: Settings;
  components: ComponentManifest[];
  threads: { id: number; entry: string; component: string; priority: number }[];
}

export function settingsOf(composition: CompositionSpec, variant: Variant): Settings {
  const clock = composition.clock ?? 'logical';
  return {
    memory: composition.memory ?? 8,
    frames: composition.frames ?? 0,
    clock,
    tickCalls: composition['tick-calls'] ?? 16,
    tickInstructions: composition['tick-instructions'] ?? (clock === 'logical' ? 10_000 : 1_000_000),
    spinTicks: Math.min(
      (composition['spin-ticks'] ?? 10) * VARIANT_TRAITS[variant].spinFactor,
      MAX_SPIN_TICKS,
    ),
  };
}
