/** The back end for users' images. Code outside this folder imports only this file. */

export { type ExternalGolden, loadGolden } from './golden/golden.js';
export { type TrialRun, trialRun } from './golden/trial-run.js';
export { withGuestFiles } from './machine/guest-files.js';
export { guestIoOf } from './machine/guest-io-arguments.js';
export { guestArgs } from './machine/machine.js';
export { prepareExternal } from './prepare.js';
export { idleAddresses, idleAddressesAt } from './target/idle-places.js';
export { type CodeTest, coverageOf } from './target/places.js';
export { loadProgram } from './target/program.js';
export {
  type CodeOrigins,
  causeOf,
  type ExternalTarget,
  externalTargetSchema,
  type Rule,
} from './target/schema.js';
export { type ExternalSettings, settingsOf } from './target/settings.js';
export { aboutTarget, externalSpec } from './target/spec.js';
