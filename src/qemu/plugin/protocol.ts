/**
 * The records and fields that the runner and its plugins share. This is their only definition: header.ts gives them to
 * C, where the field `stopAt` is `shared.stop_at`. The folders and files that the comments name are in plugin/.
 */
import { array, bytes, type InputOf, struct, text, u8, u16, u32, u64 } from '../../support/c-layout.js';
import { MAX } from './constants.js';

export const TRACED_INSTRUCTION = struct('traced_instruction', {
  pc: u64,
  length: u8,
  bytes: bytes(MAX.instructionBytes),
  /** An `InstructionSetName`. */
  set: text(8),
});

/** Whatever does not apply to the event is 0. */
export const LISTED_EVENT = struct('event', {
  /** A marker, or one of `EVENT`. */
  marker: u32,
  /** The `ACCESS` right that a bad access lacked. */
  right: u32,
  step: u64,
  pc: u64,
  /** An exit status, or the number of an exception, a semihosting call or a console. */
  number: u64,
  /** Of a bad access. */
  address: u64,
});

const TEXT = struct('text', { length: u32, bytes: bytes(MAX.textBytes) });

export function countedText(value: string): InputOf<typeof TEXT> {
  return { length: Buffer.byteLength(value), bytes: Buffer.from(value) };
}

/** A change that a fault has made, for faults/proofs.c to find. */
export const EDIT_RECORD = struct('edit', {
  /** One of `EDIT`. */
  kind: u32,
  /** The plugin sets it if the bits of `mask` are as in `value`. */
  proved: u32,
  /** A register's number in the GDB stub, or a byte's physical address. */
  place: u64,
  mask: u64,
  value: u64,
  /** A byte's virtual address. */
  address: u64,
  /** The plugin sets it: the physical address that `address` leads to now, or -1. */
  mappedAt: u64,
});

/** Small settings and results. The runner exchanges all of them with the plugin at every stop. */
const FIELDS = {
  // core/execution.c
  /** Instructions begun, from wherever the runner set it. */
  steps: u64,
  /** From QEMU 9 on, processor N counts its instructions N words after `steps`. */
  otherSteps: array(u64, 15),
  /** `MODE` bits. */
  mode: u64,
  /** The `STOP` bits of the stop that is being made. */
  reasons: u64,
  stopAt: u64,
  /** The step whose instruction the modules have checked already. */
  checked: u64,
  /** At a stop: the next instruction, or the one that caused the stop. */
  pc: u64,
  idleNs: u64,
  /** The runner sets it when it has loaded the state fields. */
  wasRestored: u64,

  // core/commands.c, core/shown-registers.c, core/trace.c
  command: u64,
  /** At a stop by count: the registers by their numbers in the GDB stub, up to the program counter. */
  coreRegisters: array(u64, MAX.coreRegisters),
  coreRegisterCount: u64,
  /** A bit for each of the `zones` that holds the latest instruction. */
  zone: u64,
  zoneCount: u64,

  // checkpoint/
  /** The checkpoint that a command works on. */
  slot: u64,
  /** 1 more than a slot to restore when the guest next runs. */
  restoreOnResume: u64,
  /** 1 more than a slot to fill when the guest next runs. Some devices tell a stopped guest from a running one. */
  saveOnResume: u64,
  /** The machine is in no known state, and `checkpointError` says why. */
  checkpointFailed: u64,
  /** Virtio devices change when the guest goes on, so they must be restored before it does. */
  mustRestoreStopped: u64,

  // faults/
  /** The plugin checks that many as the guest next runs, and clears the count. */
  editCount: u64,
  edits: array(EDIT_RECORD, MAX.edits),
  /** What must run next, if `length` is not 0. The plugin clears that, and sets `fate` to one of `CODE`. */
  replacedCode: struct('replaced_code', {
    pc: u64,
    length: u8,
    bytes: bytes(MAX.instructionBytes),
    fate: u8,
  }),
  flashFaultCount: u64,
  followedCount: u64,
  /** The runner sets it while the page table that is loaded is not the target's. */
  inOtherSpace: u64,

  // shortcuts/
  /** Asks for the TLB to be flushed when the guest next runs. */
  emptyTlb: u64,
  checkpointSpacing: u64,
  goldenSteps: u64,
  /** The step of the next comparison with the golden run, or 0 for none. */
  compareAt: u64,
  compareStride: u64,
  mayRejoin: u64,
  /** 0 for never. */
  skipLoopsFrom: u64,
  maySkipZeros: u64,
  /** Since QEMU started. */
  stepsSkipped: u64,

  // events/
  /** A bit for each marker that the runner wants to hear of. */
  armed: u64,
  /** The markers at the instruction that the guest has stopped before. */
  hits: u64,
  /** The markers that stop the guest at every hit, because only the runner can tell whose code is there. */
  ambiguousMarkers: u64,
  /** The runner sets it at such a stop: the markers whose code was not there. */
  mistakenMarkers: u64,
  /** The markers of the verdicts `event: exception`. */
  exceptionMarkers: u64,
  /** The markers of the verdicts `event: bad-access`. An access that faults is a hit of these too. */
  badAccessMarkers: u64,
  eventCount: u64,
  /** These four describe the processor's latest fault, whether or not a verdict asks for it. The runner clears the count. */
  faultCount: u64,
  faultPc: u64,
  faultStep: u64,
  faultNumber: u64,
  allowedCount: u64,
  /** While it is set, an access that is not allowed is only added to `learnt`. */
  learningAccesses: u64,
  learntCount: u64,
  /** One of `POWER`, or 0. */
  power: u64,
  exitDeviceCount: u64,

  // io/
  /** A bit for each console. */
  watchedConsoles: u64,
  /** The consoles that the guest has printed on, watched or not. */
  usedConsoles: u64,
  inputLength: u64,
  inputConsole: u64,
  instructionNs: u64,
  /** Typing begins when the guest first prints, at `start`, or at this time, whichever is first. */
  inputLatestNs: u64,
  semihostingCalls: u64,
  /** 0 if semihosting is off. */
  fileOverlayBytes: u64,
  fileBlocksUsed: u64,
  hostLookups: u64,
  /** Whether a folder exists for the guest even if `folders` lacks it. */
  hasEveryFolder: u64,
  diskOverlayBytes: u64,

  // core/guest-memory.c, for standalone/memory-watch.c
  announcesWrites: u64,
  /** While the plugin announces a write: 0x100 plus the byte. */
  debugWrite: u64,
};

/**
 * Fields that are part of the guest's state. Every engine saves and restores them with the machine, and a run rejoins
 * the golden run only if they are equal. They may move to another QEMU, so they hold no pointer or descriptor.
 */
const STATE = {
  // events/
  hitsPassed: array(u64, MAX.markers),
  /** The runner counts them. No access is checked after one, as a boot runs code outside the image. */
  reboots: u64,

  // io/consoles.c. The runner clears these at `start`.
  outputLength: u64,
  outputHashes: array(u64, MAX.consoles),
  escapeStates: array(u8, MAX.consoles),
  /** How much of each text ends each console's output: as it was printed, and with no escape codes. */
  matched: array(array(array(u16, 2), MAX.markers), MAX.consoles),

  // io/input.c, io/semihosting.c
  /** The runner sets it at `start`. */
  inputMayBegin: u64,
  inputBegun: u64,
  inputTyped: u64,
  inputRead: u64,
  inputDueNs: u64,
  inputDelayNs: u64,
  promptsSeen: u64,
  promptMatched: u64,
  semihostingErrno: u64,

  // checkpoint/
  randomDraws: u64,
  virtioVersionAccepted: u64,
  /** QEMU may change page tables without logging it, in ways that page-tables.c does not follow. */
  tablesAreUnwatched: u64,
};

/** Large settings and results, which the runner reads or writes only when it needs to. */
const TABLES = {
  zones: array(struct('zone', { first: u64, last: u64 }), MAX.zones),
  checkpointError: text(200),

  // faults/
  /** Until the guest next runs, a debugger's access to the page of `address` goes to the frame of `physical`. */
  pinnedPage: struct('pinned_page', { isSet: u64, address: u64, physical: u64 }),
  /** The physical addresses of the bytes that a reset must not mend. */
  flashFaults: array(u64, MAX.edits),
  /** An address in each of the target's pages, where it last led, and whether it still does. */
  followedPages: array(
    struct('followed_page', { address: u64, physical: u64, isMapped: u64 }),
    MAX.followedPages,
  ),

  // events/
  /** Ends at the first entry that has no marker. */
  marked: array(struct('marked_place', { address: u64, markers: u64 }), MAX.places + 1),
  /** How many hits of each marker are let pass. Counting stops there, so that two runs' states can be equal. */
  hitsToPass: array(u64, MAX.markers),
  /** Since the guest was last resumed, in order. Each marker is there at most once. */
  events: array(LISTED_EVENT, 64),
  /** By rising address, and with no overlap. */
  allowed: array(struct('allowed_range', { first: u64, last: u64, rights: u64 }), MAX.allowedRanges),
  /** A hash set. A key is the address of a granule, plus the right that an access to it needed. */
  learnt: array(u64, 2 * MAX.learntGranules),
  /** What QEMU would have printed as it aborted at a lockup. */
  lastWords: text(200),
  /** It is read before the guest first runs, when the runner's copy of the fields is still empty. */
  otherProcessorsOn: u64,

  // io/
  consoleIds: array(text(MAX.nameBytes), MAX.consoles),
  /** What each marker waits for the guest to print. */
  texts: array(TEXT, MAX.markers),
  inputBytes: bytes(MAX.inputBytes),
  /** Each must be printed before the input's byte at `position` is typed. Ends at the first with no text. */
  prompts: array(struct('prompt', { position: u64, text: TEXT }), MAX.prompts + 1),
  commandLine: text(MAX.textBytes),
  originalNames: array(text(MAX.nameBytes), MAX.files),
  /** `path` is the first spelling by which the guest met the folder. */
  folders: array(struct('folder', { spelling: text(MAX.nameBytes), path: text(MAX.nameBytes) }), MAX.files),
};

/** The file that the runner and the plugin both use. Each field starts as zero. */
export const SHARED = struct('shared', { ...FIELDS, ...STATE, ...TABLES });

const offsetOfFirst = (fields: object): number =>
  SHARED.offsets[Object.keys(fields)[0] as keyof typeof SHARED.fields];

/** Where the state fields lie in `SHARED`. The other small fields come before them, and the tables after. */
export const SAVED = { start: offsetOfFirst(STATE), end: offsetOfFirst(TABLES) };

/** The file of plugin/standalone/stuck-bit.c. The runner writes it only while the guest is stopped. */
export const STUCK_BIT = struct('stuck_bit', {
  /** 0 while no bit is stuck. */
  mask: u64,
  value: u64,
  /** Physical. */
  address: u64,
  /** Where the byte is in QEMU's memory. The runner clears it, and the plugin finds it again. */
  host: u64,
  /** The address is not plain memory. */
  failed: u64,
});

/** The instruction at `pc` moved the stack pointer. For `MOVE.storeBelow`, `to` is the address of a store. */
const STACK_MOVE = struct('stack_move', { kind: u64, pc: u64, from: u64, to: u64 });

/** `ACCESS.granule` bytes of memory, with a bit for each that has been read, and for each that has been written. */
const TOUCHED_GRANULE = struct('touched_granule', { address: u64, read: u64, written: u64 });

/** The file of plugin/standalone/stack-moves.c. */
export const STACK_MOVES = struct('stack_moves', {
  /** Of the moves from now on. The runner sets `MOVE.inRun` after the boot. */
  kind: u64,
  /** It passes `MAX.stackMoves` if some did not fit. */
  count: u64,
  moves: array(STACK_MOVE, MAX.stackMoves),
  /** It passes `MAX.touchedGranules` if some did not fit. */
  granuleCount: u64,
  granules: array(TOUCHED_GRANULE, MAX.touchedGranules),
});

/**
 * The file of plugin/standalone/memory-watch.c. The watched bytes are numbered from 0. A moment is one of the
 * instructions before which faults can be injected.
 */
export const MEMORY_WATCH = struct('memory_watch', {
  // The runner writes these.
  /** The watch begins when the guest is next resumed. */
  start: u64,
  /** For a guest without the main plugin: instructions are counted from the next execution of this address. */
  startPc: u64,
  /** For a guest with the main plugin: the path of its `SHARED` file. */
  controlPath: text(64),
  spanCount: u64,
  momentCount: u64,

  // The plugin writes these.
  byteCount: u64,
  logCount: u64,
  /** The log holds every access before this moment. */
  completeUntil: u64,
  /** With `startPc`: the address of the last moment's instruction, which shows that both sides count alike. */
  lastMomentPc: u64,

  /** Physical. The plugin gives each the number of its first byte, or -1 if it is not watched. */
  spans: array(struct('watched_span', { address: u64, bytes: u64, firstByte: u64 }), MAX.watchedSpans),
  /** For each byte, how many reads were not an instruction's loads. */
  otherReads: array(u32, MAX.watchedBytes),
  /** For each byte and moment, the first access from then until the next moment. */
  log: array(struct('logged_access', { byte: u32, momentAndKind: u32 }), MAX.watchLog),
  /** The step of each. */
  moments: array(u32, MAX.watchMoments),
});
