/** The library. These exports are as stable as the command line; no other module is. */

export type { Row } from './analysis/rates.js';
export { bundledCampaigns, type Campaign, type Overrides } from './campaign/load.js';
export type { Progress, RunOptions } from './campaign/run.js';
export type { Target } from './campaign/targets.js';
export {
  type Analysis,
  type Diagnostic,
  type EmitOptions,
  formatDiagnostic,
  type InterfaceModel,
  type Mechanism,
} from './idl/index.js';
export { bundledImages, type Image, VARIANTS, type Variant } from './image/index.js';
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
  type PreparedTarget,
  type PreparedTarget as Subject,
  type Site,
  type TargetSpec,
  type TargetSpec as Recipe,
  type Verdict,
} from './inject/types.js';
export { analyse, buildImage, emit } from './library/building.js';
export { loadCampaign, loadReport, renderRun, runCampaign } from './library/campaigns.js';
export { prepareTarget, prepareTarget as prepareSubject, sweep } from './library/faults.js';
export type { Report } from './report/data.js';
export type { ReportFormat } from './report/index.js';
export { Store, withStore } from './store/store.js';
export type { Cell, Experiment, Run, Tally } from './store/types.js';
export { InfrastructureError, UserError } from './support/errors.js';
export { decodeText } from './support/text.js';
export { VERSION } from './support/version.js';
