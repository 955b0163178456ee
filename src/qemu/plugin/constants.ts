/** The numbers that the runner and its plugins share. header.ts gives each to C, where `STOP.trapLoop` is `STOP_TRAP_LOOP`. */

/** Why the guest stopped. */
export const STOP = {
  /** `steps` has reached `stopAt`. */
  count: 1,
  /** An armed marker is next. */
  marker: 2,
  /** One of the texts has been printed. */
  serial: 4,
  /** A zone is being entered. */
  zone: 8,
  /** Nothing ran for a whole period of `idleNs`. */
  idle: 16,
  /** The guest has asked for a reset or a power-off. */
  power: 32,
  /** The processor takes exceptions without end, and executes nothing. */
  trapLoop: 64,
  /** The run has returned to the golden run's state. */
  golden: 128,
  /** A Cortex-M processor has locked up, for which QEMU would abort. */
  lockup: 256,
  /** A module has added to `events`, as it does for an exception or an exit. */
  event: 512,
  /** One of the `edits` was not found in the guest. */
  unproved: 1024,
  /** One of the `followedPages` is in another frame, or another page table may have been loaded. */
  remap: 2048,
} as const;

/** What the plugin's modules are to do. */
export const MODE = { accesses: 1, zones: 2, trace: 4, singly: 8 } as const;

/** What plugin/core/commands.c is to do. */
export const COMMAND = { save: 1, restore: 2, reset: 3, beforeSnapshot: 4, afterSnapshot: 5 } as const;

/** Who has shut the machine down, and how. */
export const POWER = { off: 1, reset: 2, host: 3 } as const;

/** The sizes of the tables. */
export const MAX = {
  zones: 64,
  textBytes: 1024,
  checkpoints: 65,
  nameBytes: 512,
  /** `start`, `end`, and the verdicts of a target and of its preset. */
  markers: 56,
  /** The addresses that have a marker. A function that was cloned has several. */
  places: 256,
  consoles: 16,
  inputBytes: 65_536,
  prompts: 64,
  disks: 16,
  /** The host's files that a guest may read through semihosting. */
  files: 256,
  allowedRanges: 16_384,
  learntGranules: 65_536,
  instructionBytes: 15,
  /** The general registers and the program counter. */
  coreRegisters: 33,
  /** The registers and bytes that a fault may change at one moment. */
  edits: 48,
  followedPages: 16_384,
  watchedSpans: 1 << 14,
  watchedBytes: 16 << 20,
  watchLog: 16 << 20,
  watchMoments: 50e6,
  stackMoves: 1 << 20,
  touchedGranules: 1 << 20,
} as const;

/** The events that end a run whether or not a verdict asks for them. They are numbered after the markers. */
export const EVENT = { exit: 56, badCall: 57, secondCore: 58, writeLimit: 59 } as const;

/** The rights of plugin/events/bad-access.c, and the size of the pieces in which it learns what a golden run touches. */
export const ACCESS = { read: 1, write: 2, execute: 4, granule: 64 } as const;

/** Each traced step is a 32-bit number, counted from 1 among the traced instructions, to which this may be added. */
export const TRACE = { afterException: 2 ** 31 } as const;

/** What a fault has changed. */
export const EDIT = { register: 0, byte: 1 } as const;

/** What became of a replaced instruction: it ran, the processor took an exception first, or something else ran. */
export const CODE = { ignored: 0, ran: 1, trapped: 2 } as const;

/** The kinds of `STACK_MOVE`. */
export const MOVE = { inBoot: 0, inRun: 1, storeBelow: 2 } as const;
