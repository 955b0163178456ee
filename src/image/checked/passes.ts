/** The two passes over a stretch. The first stores its results, and the second compares them with its own. */
import {
  type AsmInstruction,
  type AsmRegister,
  FLAGS,
  maskOf,
  namesIn,
  printInstruction,
} from './instruction.js';
import { type Link, type Origins, slotOf } from './stretch.js';

/** Writes one pass. Each input is loaded from its slot just before it is first needed. */
export class Pass {
  #ready = 0;
  #latest = '';

  constructor(
    private readonly banks: number,
    private readonly write: (text: string, line?: string) => void,
  ) {}

  load(registers: number, line: string): void {
    for (const name of namesIn(registers & ~this.#ready)) {
      const slot = slotOf(name, this.banks);
      this.#latest = '';
      this.write(name === 'flags' ? `LOAD_FLAGS ${slot}` : `movl ${slot}, %${name}`, line);
    }
    this.#ready |= registers;
  }

  run(instruction: AsmInstruction, line: string, origins?: Origins): void {
    const address = instruction.store?.registers ?? 0;
    this.load(instruction.reads & ~address, line);
    // The address is loaded afresh, so a flip can send the store astray only in the one instruction before it.
    for (const name of namesIn(address)) {
      const reload = `movl ${origins?.get(name) ?? slotOf(name, this.banks)}, %${name}`;
      if (reload !== this.#latest) this.write(reload, line);
    }
    this.#latest = printInstruction(instruction);
    this.write(this.#latest, line);
    this.#ready |= address | instruction.writes;
  }

  readBack(instruction: AsmInstruction, line: string, differs: string): void {
    const { name, operands, reads } = instruction;
    const [value, place] = operands.map(({ text }) => text) as [string, string];
    const size = name.replace(/^(mov|and|or)/, '');
    this.load(reads, line);
    if (name.startsWith('mov')) this.write(`cmp${size} ${value}, ${place}`, line);
    else this.write(`test${size} $${name.startsWith('and') ? '~' : ''}(${value.slice(1)}), ${place}`, line);
    this.write(`${name.startsWith('or') ? 'je' : 'jne'} ${differs}`);
    this.#ready &= ~FLAGS;
  }
}

export interface Results {
  /** The registers that the links write. */
  written: number;
  /** Those of them that hold a constant at the end. */
  constants: Map<AsmRegister, string>;
}

export function resultsOf(links: Link[]): Results {
  const results: Results = { written: 0, constants: new Map() };
  for (const link of links) {
    if (link.kind === 'branch') continue;
    const { name, operands, reads, writes } = link.instruction;
    results.written |= writes;
    for (const register of namesIn(writes)) {
      results.constants.delete(register);
      if (register === 'flags' || reads) continue;
      if (name === 'movl' && operands[0]?.kind === 'immediate')
        results.constants.set(register, operands[0].text);
      if (name === 'xorl') results.constants.set(register, '$0');
    }
  }
  return results;
}

/** Only what leads to a checked branch, to a store that uses a register, or to one of `results`. */
function sliceOf(links: Link[], results: number): Link[] {
  let needed = results;
  const isNeeded = (link: Link): boolean => {
    if (link.kind === 'branch') {
      if (link.checked) needed |= FLAGS;
      return link.checked;
    }
    const { reads, writes, store } = link.instruction;
    if (!(store ? reads : writes & needed)) return false;
    needed = (needed & ~writes) | reads;
    return true;
  };
  return links.toReversed().filter(isNeeded).reverse();
}

export interface Exit {
  /** From the start of the stretch. If `taken` is among them, that branch was taken, and no other. */
  links: Link[];
  taken?: Link;
  /** The registers to leave in slots, and the banks before and after. */
  outputs: number;
  from: number;
  to: number;
  /** Where to go if the passes differ. */
  differs: string;
}

/** Ends the first pass, and makes the second. */
export function finishStretch(exit: Exit, write: (text: string, line?: string) => void): void {
  const { links, outputs, to, differs } = exit;
  const { constants } = resultsOf(links);
  const general = namesIn(outputs & ~FLAGS);
  for (const name of general) write(`movl ${constants.get(name) ?? `%${name}`}, ${slotOf(name, to)}`);

  const compared = general.filter((name) => !constants.has(name));
  const second = new Pass(exit.from, write);
  for (const link of sliceOf(links, maskOf(...compared) | (outputs & FLAGS))) {
    if (link.kind === 'branch') {
      const { condition } = link;
      const opposite = condition.startsWith('n') ? condition.slice(1) : `n${condition}`;
      second.load(FLAGS, link.line);
      write(`j${link === exit.taken ? opposite : condition} ${differs}`, link.line);
    } else if (link.instruction.store) second.readBack(link.instruction, link.line, differs);
    else second.run(link.instruction, link.line);
  }
  // Flags seldom outlive a stretch, and are not compared: an instruction may leave some of them undefined.
  if (outputs & FLAGS) write(`SAVE_FLAGS ${slotOf('flags', to)}`);
  for (const name of compared) {
    write(`cmpl ${slotOf(name, to)}, %${name}`);
    write(`jne ${differs}`);
  }
}
