/** The library. Every name here is a promise, as the command line is; no other module is. */

export type { Row } from './analysis/rates.js';
export { bundledCampaigns, type Campaign, loadCampaign, type Overrides } from './campaign/load.js';
export { type Progress, type RunOptions, runCampaign } from './campaign/run.js';
export type { Target } from './campaign/targets.js';
export {
  type Analysis,
  analyse,
  type Diagnostic,
  type EmitOptions,
  emit,
  formatDiagnostic,
  type InterfaceModel,
  type Mechanism,
} from './idl/index.js';
export { buildImage, bundledImages, type Image, VARIANTS, type Variant } from './image/index.js';
export { prepareSubject } from './inject/subject.js';
export { sweep } from './inject/sweep.js';
export {
  ENGINES,
  type Engine,
  type Fault,
  type Flip,
  type Injector,
  MODELS,
  type Model,
  OUTCOMES,
  type Outcome,
  type Recipe,
  type Site,
  type Subject,
  type Verdict,
} from './inject/types.js';
export { loadReport, type Report } from './report/data.js';
export { type ReportFormat, renderRun } from './report/index.js';
export { Store, withStore } from './store/store.js';
export type { Cell, Experiment, Run, Tally } from './store/types.js';
export { InfrastructureError, UserError } from './support/errors.js';
export { decodeText } from './support/text.js';
export { VERSION } from './support/version.js';
