/** Which descriptors a sequence has made and ended, worked out from the IDL and the answers, and not from the stubs. */
import type { InterfaceModel, Parameter } from '../idl/model.js';
import { sharesDescriptors } from './operations.js';
import { type Answers, type Call, type CallArgument, type Sequence, succeeded } from './sequence.js';
import { encodeInteger } from './shapes.js';

export interface LiveDescriptor {
  /** What a call passes to name it. */
  name: CallArgument;
  /** The handle that its creation returned. */
  result: number;
  creation: Call;
  /** The worker that last changed or used it. */
  worker: number;
  /** The name of the function that entered its state. */
  state: string;
  parent: LiveDescriptor | undefined;
  /** The functions that have changed it, as far as the IDL says. */
  used: Set<string>;
}

/** What was known of a call's descriptors when it began. */
export interface CallContext {
  /** The descriptor that it acts on, and the state that this was in. */
  subject: LiveDescriptor | undefined;
  state: string | undefined;
  /** Every descriptor that it names exists. */
  known: boolean;
  /** The descriptor that its result names. */
  returned?: LiveDescriptor | undefined;
}

function sameName(a: CallArgument, b: CallArgument): boolean {
  if (Buffer.isBuffer(a)) return Buffer.isBuffer(b) && a.equals(b);
  return !Buffer.isBuffer(b) && a.handleFrom === b.handleFrom;
}

export function descendsFrom(descriptor: LiveDescriptor | undefined, ancestor: LiveDescriptor): boolean {
  return descriptor !== undefined && (descriptor === ancestor || descendsFrom(descriptor.parent, ancestor));
}

function argumentFor({ operation, args }: Call, role: Parameter['role']): CallArgument | undefined {
  return args[operation?.slots.findIndex(({ parameter }) => parameter.role === role) ?? -1];
}

export class DescriptorHistory {
  /** At the end of the sequence, oldest first. */
  live: LiveDescriptor[] = [];
  /** For each call. */
  readonly contexts: CallContext[] = [];
  /** False if a call passes a handle that is not live or not its client's, or makes a descriptor its own ancestor. */
  sound = true;

  constructor(
    private readonly model: InterfaceModel,
    private readonly threadNumbers: readonly number[],
    sequence: Sequence,
    { calls }: Answers,
  ) {
    for (const [place, call] of sequence.entries()) {
      this.contexts.push(this.#begin(call));
      // The call that wakes others takes effect before they do.
      for (const index of [place, ...Array(place).keys()]) {
        const answer = calls[index];
        if (answer?.finishedIn === place && succeeded(answer))
          this.#finish(sequence[index] as Call, answer.result, this.contexts[index] as CallContext);
      }
    }
  }

  visibleTo(client: number): LiveDescriptor[] {
    return this.live.filter(({ creation }) => sharesDescriptors(this.model) || creation.client === client);
  }

  #find(call: Call, name: CallArgument | undefined): LiveDescriptor | undefined {
    return name && this.visibleTo(call.client).find((descriptor) => sameName(descriptor.name, name));
  }

  #subjectName(call: Call): CallArgument | undefined {
    const subject = call.operation?.fn.subject;
    if (subject === 'thread') return encodeInteger(this.threadNumbers[call.worker] ?? 0, 4);
    return subject === 'result' ? { handleFrom: call.id } : argumentFor(call, 'descriptor');
  }

  #begin(call: Call): CallContext {
    const kind = call.operation?.fn.kind;
    const subject = kind === 'creation' ? undefined : this.#find(call, this.#subjectName(call));
    const parent = this.#find(call, argumentFor(call, 'parent'));
    if (call.args.some((name) => !Buffer.isBuffer(name) && !this.#find(call, name))) this.sound = false;
    if (subject && descendsFrom(parent, subject)) this.sound = false;
    const peersKnown = call.operation?.slots.every(
      ({ parameter }, index) => parameter.role !== 'peer' || this.#find(call, call.args[index]),
    );
    const needsSubject = kind !== 'creation' && kind !== 'plain';
    return { subject, state: subject?.state, known: Boolean(peersKnown && (subject || !needsSubject)) };
  }

  #finish(call: Call, result: number, context: CallContext): void {
    const fn = call.operation?.fn;
    const { subject } = context;
    const parent = this.#find(call, argumentFor(call, 'parent'));
    const name = this.#subjectName(call);
    if (fn?.kind === 'creation' && name && !this.#find(call, name))
      this.live.push({
        name,
        result,
        creation: call,
        worker: call.worker,
        state: fn.name,
        parent,
        used: new Set([fn.name]),
      });
    if (!fn || !subject) return;
    if (fn.returnsDescriptor && this.model.naming === 'handle')
      context.returned = this.visibleTo(call.client).find((descriptor) => descriptor.result === result);
    subject.worker = call.worker;
    if (fn.kind !== 'neutral' || fn.updates.length > 0) subject.used.add(fn.name);
    if (argumentFor(call, 'parent') && !descendsFrom(parent, subject)) subject.parent = parent;
    if (fn.kind === 'mover') subject.state = fn.name;
    if (fn.kind === 'reset') subject.state = subject.creation.operation?.fn.name ?? subject.state;
    if (fn.kind !== 'terminal') return;
    const { closeChildren, closeRemove } = this.model.properties;
    this.live = this.live.filter((each) => !(closeChildren ? descendsFrom(each, subject) : each === subject));
    for (const child of closeRemove ? this.live : []) if (child.parent === subject) child.parent = undefined;
  }
}
