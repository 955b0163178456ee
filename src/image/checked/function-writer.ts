/** Writes a function as checked stretches, and the table in which the kernel finds where each begins. */
import { FLAGS, maskOf, namesIn } from './instruction.js';
import { type Exit, finishStretch, Pass, resultsOf } from './passes.js';
import type { Flow, Step } from './steps.js';
import { type Link, type Memory, slotOf, stretchFrom } from './stretch.js';

/** A step is written once for each way in which its inputs lie in the banks, up to this many. */
const MAX_VERSIONS = 2;
/** In place of a stretch's label, for code that cannot be repeated. */
const NOT_REPEATABLE = '0';

interface Version {
  index: number;
  banks: number;
  label: string;
  isWritten: boolean;
}

export interface Callees {
  entryOf(name: string): string;
  returns(name: string): boolean;
}

export class FunctionWriter {
  readonly #lines: string[] = [];
  readonly #versions = new Map<number, Version[]>();
  readonly #pending: (() => void)[] = [];
  /** Pairs of an address, and the stretch to repeat after an exception from there on. */
  readonly #table: string[] = [];
  readonly #repeats = new Set<string>();
  #labels = 0;
  #line = '';

  constructor(
    private readonly name: string,
    private readonly flow: Flow,
    private readonly memory: Memory,
    private readonly callees: Callees,
  ) {}

  /** Each entry is a label of a step, at which all inputs lie in the first bank. The first entry comes first. */
  write(entries: string[]): string[] {
    for (const label of entries) {
      const index = this.flow.indexOf(label);
      const version = { index, banks: 0, label, isWritten: false };
      this.#versions.set(index, [version]);
      this.#pending.push(() => version.isWritten || this.#goTo(index, 0));
    }
    for (let next = this.#pending.shift(); next; next = this.#pending.shift()) next();
    for (const start of this.#repeats) {
      this.#mark(start);
      this.#write(`${start}_differs: PASSES_DIFFER`);
    }
    const table = this.#table.map((entry) => `.long ${entry}`);
    return [...this.#lines, `STRETCH_TABLE ${table.length}`, ...table];
  }

  readonly #write = (text: string, line = this.#line): void => {
    if (line !== this.#line) this.#lines.push(line);
    this.#line = line;
    this.#lines.push(text);
  };

  #newLabel(): string {
    return `.L${this.name}_${this.#labels++}`;
  }

  #mark(start: string): string {
    const label = this.#newLabel();
    this.#write(`${label}:`);
    this.#table.push(`${label}, ${start}`);
    return label;
  }

  #differsIn(start: string): string {
    this.#repeats.add(start);
    return `${start}_differs`;
  }

  #beginStretch(): string {
    const start = this.#newLabel();
    this.#write(`${start}:`);
    this.#table.push(`${start}, ${start}`);
    return start;
  }

  #versionFor(index: number, anyBanks: number): Version {
    const { kind } = this.flow.steps[index] as Step;
    const passesOn = kind === 'call' || kind === 'return' ? ~maskOf('ebp') : 0;
    const banks = anyBanks & this.flow.liveAt(index) & ~passesOn;
    const versions = this.#versions.get(index) ?? [];
    this.#versions.set(index, versions);
    const found = versions.find((each) => each.banks === banks);
    if (found || versions.length >= MAX_VERSIONS) return found ?? (versions[0] as Version);
    const version = { index, banks, label: this.#newLabel(), isWritten: false };
    versions.push(version);
    return version;
  }

  /** Goes on at a step: by falling into it if it is new, and otherwise by a jump. */
  #goTo(index: number, banks: number): void {
    const version = this.#versionFor(index, banks);
    for (const name of namesIn((banks ^ version.banks) & this.flow.liveAt(index))) {
      const differs = this.#differsIn(this.#beginStretch());
      this.#write(`MOVE_SLOT ${slotOf(name, banks)}, ${slotOf(name, version.banks)}, ${differs}`);
    }
    const step = this.flow.steps[index] as Step;
    if (version.isWritten && !this.#isLastStep(step)) {
      this.#write(`jmp ${version.label}`);
      return;
    }
    if (!version.isWritten) this.#write(`${version.label}:`);
    version.isWritten = true;
    this.#writeStep(step, version);
  }

  /** Such a step is as short as a jump to it. */
  #isLastStep(step: Step): boolean {
    if (step.kind === 'call') return Boolean(step.callee) && !this.callees.returns(step.callee as string);
    return step.kind === 'return' || (step.kind === 'verbatim' && step.ends);
  }

  #writeStep(step: Step, { index, banks }: Version): void {
    const start = step.kind === 'verbatim' ? this.#mark(NOT_REPEATABLE) : this.#beginStretch();
    const write = (text: string): void => this.#write(text, step.line);
    const pass = new Pass(banks, this.#write);
    switch (step.kind) {
      case 'verbatim':
        write(step.text);
        if (!step.ends) this.#goTo(index + 1, banks);
        break;
      case 'once': {
        pass.run(step.instruction, step.line);
        this.#mark(NOT_REPEATABLE);
        const outputs = step.instruction.writes & this.flow.liveAt(index + 1);
        for (const name of namesIn(outputs & ~FLAGS)) write(`movl %${name}, ${slotOf(name, banks)}`);
        if (outputs & FLAGS) write(`SAVE_FLAGS ${slotOf('flags', banks)}`);
        this.#goTo(index + 1, banks);
        break;
      }
      case 'trap': {
        const inputs = namesIn(step.reads);
        write('movl .Lslot0_esp, %ebp');
        for (const name of inputs) write(`xorl ${slotOf(name, banks)}, %ebp`);
        pass.load(step.reads | maskOf('esp'), step.line);
        write(`int $${step.vector} - SG_VECTOR_BASE + SG_CHECKED_BASE`);
        this.#goTo(index + 1, 0);
        break;
      }
      case 'call': {
        const { callee } = step;
        const back = this.#newLabel();
        const returns = !callee || this.callees.returns(callee);
        if (returns) write(`movl $${back}, .Lslot_link`);
        write(`jmp ${callee ? this.callees.entryOf(callee) : `*${slotOf('ebp', banks)}`}`);
        this.#write(`${back}:`);
        if (returns) this.#goTo(index + 1, 0);
        break;
      }
      case 'return':
        if (step.frameBytes) write(`addl $${step.frameBytes}, .Lslot0_esp`);
        write(`jmp *${step.via ?? slotOf('ebp', banks)}`);
        break;
      default:
        this.#writeStretch(index, banks, start);
    }
  }

  #writeStretch(index: number, banks: number, start: string): void {
    const { links, next } = stretchFrom(this.flow, index, banks, this.memory);
    const leave = (path: Link[], target: number, taken?: Link): void => {
      const outputs = resultsOf(path).written & this.flow.liveAt(target);
      const inputs = this.flow.liveAt(index);
      const to = (banks & ~outputs) | (outputs & inputs & ~banks);
      const exit: Exit = { links: path, outputs, from: banks, to, differs: this.#differsIn(start) };
      finishStretch(taken ? { ...exit, taken } : exit, this.#write);
      this.#goTo(target, to);
    };
    const first = new Pass(banks, this.#write);
    for (const [at, link] of links.entries()) {
      if (link.kind === 'compute') {
        first.run(link.instruction, link.line, link.origins);
        continue;
      }
      const exit = this.#newLabel();
      first.load(FLAGS, link.line);
      this.#write(`j${link.condition} ${exit}`, link.line);
      this.#pending.push(() => {
        this.#mark(start);
        this.#write(`${exit}:`, link.line);
        leave(links.slice(0, at + 1), link.target, link);
      });
    }
    leave(links, next);
  }
}
