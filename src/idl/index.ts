/** The IDL compiler: text to a model, and a model to C. It reads and writes no files. */
export { type Analysis, analyse } from './analyse.js';
export { summaryDot } from './describe/dot.js';
export { type Summary, summarize } from './describe/summary.js';
export { summaryText } from './describe/text.js';
export { type Diagnostic, formatDiagnostic } from './diagnostics.js';
export { type EmitOptions, emit } from './emit/emit.js';
export { emitHardened } from './emit/hardened/stubs.js';
export { emitLinked } from './emit/linked.js';
export { LIMITS } from './limits.js';
export { type InterfaceModel, MECHANISMS, type Mechanism } from './model.js';
export { PORTS, type Port, type PortName } from './ports.js';
