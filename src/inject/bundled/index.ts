/** The back end for the bundled guest. Code outside this folder imports only this file. */

export { classify, describeFault } from './engine/classify.js';
export { NOWHERE } from './engine/fault-port.js';
export { pcOf, runOut, timeOf } from './golden/golden.js';
export { type RecordedTarget, recordTarget } from './golden/recorded-target.js';
export { bootUnattended } from './machine/boot-unattended.js';
export { BundledMachine, MACHINE_ARGS, machineArgs, QEMU_BINARY } from './machine/machine.js';
export { type Command, causeName, encodeCommand, PROBE_BYTES, Probe } from './machine/probe.js';
export { RamCopy } from './machine/ram-copy.js';
export { prepareBundled } from './prepare.js';
export { bundledSpec, imageSpecOf } from './target/spec.js';
export { type BundledTarget, openTarget, readRole } from './target/target.js';
