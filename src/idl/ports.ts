/** The systems that stubs can be compiled for, and what an interface needs of one. */
import type { Reporter } from './diagnostics.js';
import { wiresOf } from './emit/wire.js';
import { mechanismsOf } from './mechanisms.js';
import type { Fn, InterfaceModel } from './model.js';
import { POSIX_NAMES } from './posix-names.js';

/** Every port has the core tier. These are the parts of the others, each with its tier. */
const TIER_OF = {
  waiting: 'blocking',
  buffers: 'data',
  storage: 'data',
  ledger: 'shared',
  upcalls: 'shared',
} as const;
type Facility = keyof typeof TIER_OF;

export interface Port {
  name: string;
  /** For each facility that it does not have, what a user can do instead. */
  lacks: Partial<Record<Facility, string>>;
  /** The functions that the system's C library has too, by its header. An interface's are renamed. */
  libraryNames?: Readonly<Record<string, readonly string[]>>;
  /** The stems of the system's headers that the port includes, which an interface's header would hide. */
  systemHeaders?: readonly string[];
  /** A server has only one interface. */
  servesOne?: boolean;
}

/** Each but `bundled` has its sources in ports/NAME, and builds on ports/common. */
export const PORTS = {
  bundled: { name: 'bundled', lacks: {} },
  posix: { name: 'posix', lacks: {}, ...POSIX_NAMES },
  composite: {
    name: 'composite',
    lacks: {},
    libraryNames: { 'time.h': ['timer_create', 'timer_delete', 'timer_gettime', 'timer_settime'] },
    systemHeaders: ['consts', 'llprint', 'ps', 'sched', 'stdio', 'stdlib', 'string', 'time'],
    servesOne: true,
  },
} as const satisfies Record<string, Port>;
export type PortName = keyof typeof PORTS;

/** The runtime's own headers, which lie beside an interface's in the ports that copy them. */
const RUNTIME_HEADERS: readonly string[] = [
  'marshal',
  'sg',
  'slots',
  'stub',
  'track',
  'track_doubt',
  'track_walk',
];

interface PortNeed {
  facility: Facility;
  tier: (typeof TIER_OF)[Facility];
  /** The first function that needs it. */
  fn: Fn;
  reason: string;
}

export function needsOf(model: InterfaceModel): PortNeed[] {
  const { functions, properties, naming, eager } = model;
  const sharing = mechanismsOf(model).find(({ mechanism }) => mechanism === 'G0')?.reason;
  const blocking = functions.find(({ blocks }) => blocks);
  const paged = wiresOf(model).find(({ usesPages }) => usesPages)?.fn;
  const first = functions.find(({ kind }) => kind === 'creation') ?? functions[0];
  const candidates: [Facility, Fn | undefined, string | false | undefined][] = [
    ['waiting', blocking, `${blocking?.name} may block`],
    ['buffers', paged, `the arguments of ${paged?.name} do not fit in five words`],
    ['storage', first, properties.resourceData && 'the service keeps resource data'],
    ['ledger', first, sharing],
    ['upcalls', first, !sharing && naming !== 'none' && eager !== null && 'recovery is eager'],
  ];
  return candidates.flatMap(([facility, fn, reason]) =>
    fn && reason ? [{ facility, tier: TIER_OF[facility], fn, reason }] : [],
  );
}

export function checkPort(model: InterfaceModel, port: Port, report: Reporter): void {
  for (const { facility, tier, fn, reason } of needsOf(model)) {
    const instead = port.lacks[facility];
    if (instead === undefined) continue;
    const message = `${reason}, so it needs ${facility} (the ${tier} tier), which the ${port.name} port lacks`;
    report.add('missing-tier', fn, message, instead);
  }
  if (port !== PORTS.bundled && [...RUNTIME_HEADERS, ...(port.systemHeaders ?? [])].includes(model.name)) {
    const message = `the interface's ${model.name}.h would hide a header that the ${port.name} port needs`;
    report.add('reserved-name', model, message, 'give it another name with `service = NAME`');
  }
}
