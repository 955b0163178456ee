import { type Diagnostic, Reporter, START } from './diagnostics.js';
import { LIMITS } from './limits.js';
import type { InterfaceModel } from './model.js';
import { checkPort, PORTS, type Port } from './ports.js';
import { resolve } from './resolve/resolve.js';
import { parse } from './syntax/parse.js';

export interface Analysis {
  /** Null if any diagnostic is an error. */
  model: InterfaceModel | null;
  diagnostics: Diagnostic[];
}

/** Reads an interface in either spelling. The file's name is for diagnostics, and its stem is the default name. */
export function analyse(source: string, fileName: string, port: Port = PORTS.bundled): Analysis {
  const text = source.replace(/^\uFEFF/, '').replace(/\r\n?/g, '\n');
  const report = new Reporter(text, fileName);
  if (text.length > LIMITS.sourceBytes) {
    report.add('limit', START, `the file is over ${LIMITS.sourceBytes} characters`, 'split the interface');
  }
  const model = report.errors > 0 ? null : resolve(parse(text, report), fileName, report);
  if (model) checkPort(model, port, report);
  return { model: report.errors > 0 ? null : model, diagnostics: report.diagnostics() };
}
