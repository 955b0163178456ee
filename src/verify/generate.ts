/**
 * Grows call sequences, a call at a time. Each candidate is run in the guest with no crash, so the generator knows
 * which descriptors exist and which threads are blocked, and can drop most of the calls that fail.
 */
import type { InterfaceModel } from '../idl/model.js';
import type { Draw } from '../inject/faults/choices.js';
import { type ArgumentScene, ArgumentSource, LONGEST_PAUSE, pick } from './arguments.js';
import { type CallChoice, CallChooser } from './choose.js';
import { findFault, isSound, runSequence, type SequenceRun } from './compare.js';

import type { SequenceDriver } from './driver.js';
import { type ArgumentSlot, type Operation, sharesDescriptors } from './operations.js';
import { MAX_STEPS } from './script.js';
import {
  type Answer,
  blockedBefore,
  type Call,
  type CallArgument,
  isPoolFull,
  type Sequence,
  succeeded,
} from './sequence.js';
import { decodeInteger, encodeInteger } from './shapes.js';

/** A sequence that fills the service's table repeats a creation this often in each client, */
const MAX_REPEATED_CREATIONS = 512;
/** or makes this many descriptors one by one: more than the stubs' table holds by default. */
const MAX_DESCRIPTORS = 72;
const MAX_REFUSALS = 12;
/** So many descriptors are made before the repeated creations, whose handles no later call can name. */
const NAMED_DESCRIPTORS = 2;
const MAX_BURST = 40;
const MAX_ATTEMPTS = 3;
/** The closing calls look at this many descriptors, with this many calls in all. */
const SURVEYED_DESCRIPTORS = 3;
const SURVEY_CALLS = 16;

/** Sequences differ in kind, and not only in their calls: one with few functions goes deeper with those. */
interface SequenceStyle {
  calls: number;
  descriptors: number;
  workers: number;
  clients: number;
  pauses: boolean;
  /** By operation. */
  weights: Map<Operation, number>;
}

export class SequenceGenerator {
  readonly #model: InterfaceModel;
  readonly #arguments: ArgumentSource;
  readonly #chooser: CallChooser;
  #sequence: Sequence = [];
  #run!: SequenceRun;
  #style!: SequenceStyle;

  constructor(
    private readonly driver: SequenceDriver,

    private readonly draw: Draw,
  ) {
    const { service } = driver.plan;
    this.#model = service.model;
    this.#chooser = new CallChooser(service.model, draw);
    this.#arguments = new ArgumentSource(service, driver.threadNumbers, driver.clientNumbers, draw);
  }

  /** A sequence and its run with no crash. If that run has a fault, the sequence ends there. */
  async generate(index: number): Promise<{ sequence: Sequence; run: SequenceRun }> {
    this.#sequence = [];
    this.#run = await runSequence(this.driver, []);
    this.#style = this.#drawStyle(index);
    if (index % 12 === 5) await this.#fillTable();
    const length = this.#sequence.length + this.#style.calls;
    for (let tries = 0; this.#sequence.length < length && tries < 2 * this.#style.calls; tries++) {
      const pause = this.#drawPause();
      const choice = this.#choose(this.driver.plan.operations);
      if (pause) await this.#offer(pause, () => true);
      else if (choice) await this.#extend(choice);
    }
    await this.#survey();
    return { sequence: this.#sequence, run: this.#run };
  }

  #drawStyle(index: number): SequenceStyle {
    const { operations, workers, clients, service } = this.driver.plan;
    const weigh = ({ fn }: Operation): number => {
      if (fn.kind === 'creation') return 1;
      return (fn.kind === 'terminal' ? 0.4 : 1) * (index % 2 === 0 ? 1 : pick(this.draw, [0.05, 1, 4]));
    };
    return {
      calls: 6 + this.draw(15),
      descriptors: this.#model.properties.parent === 'Solo' ? 1 + this.draw(3) : 2 + this.draw(4),
      workers: this.draw(5) === 0 ? 1 : workers,
      clients: this.draw(2) === 0 ? 1 : clients.length,
      // A service may read the clock in a file that its composition does not list.
      pauses: service.time !== 'none' || index % 6 === 3,
      weights: new Map(operations.map((operation) => [operation, weigh(operation)])),
    };
  }

  /** Makes descriptors until the service refuses, since a full table is state too. */
  async #fillTable(): Promise<void> {
    const creations = this.driver.plan.operations.filter(({ fn }) => fn.kind === 'creation');
    this.#style.descriptors = Infinity;
    await this.#create(creations, NAMED_DESCRIPTORS);
    if (this.#model.naming === 'handle' && (await this.#repeatCreation())) return;
    await this.#create(creations, MAX_DESCRIPTORS);
  }

  /** Makes descriptors with arguments of their own, until the sequence has `calls` calls. */
  async #create(creations: Operation[], calls: number): Promise<void> {
    for (let refusals = 0; refusals < MAX_REFUSALS && this.#sequence.length < calls; ) {
      const call = this.#drawCall(this.#choose(creations), false);
      const wanted = (answer: Answer): boolean => succeeded(answer) || isPoolFull(answer);
      const kept = call && (await this.#offer(call, wanted));
      if (kept && isPoolFull(this.#run.answers.calls.at(-1) as Answer)) return;
      refusals = kept ? 0 : refusals + 1;
    }
  }

  /** Repeats the first creation in one client after another. False if the service takes those arguments only once. */
  async #repeatCreation(): Promise<boolean> {
    const [first] = this.#sequence;
    if (!first) return false;
    const { clients } = this.driver.plan;
    for (const client of sharesDescriptors(this.#model) ? [first.client] : clients.keys()) {
      const call = { ...first, id: this.#sequence.length, client, repeat: MAX_REPEATED_CREATIONS };
      const kept = await this.#offer(call, (answer) => answer.times > 1 || isPoolFull(answer));
      if (!kept) return client > 0;
      if (isPoolFull(this.#run.answers.calls.at(-1) as Answer)) break;
    }
    return true;
  }

  /** Ends with the calls that change no state, so that whatever an earlier crash has lost can show. */
  async #survey(): Promise<void> {
    const subjects = this.#run.history.live.slice(-SURVEYED_DESCRIPTORS);
    const choices = this.driver.plan.operations.flatMap((operation): CallChoice[] => {
      const { kind } = operation.fn;
      if (kind === 'plain') return [{ operation }];
      return kind === 'neutral' ? subjects.map((subject) => ({ operation, subject })) : [];
    });
    // Those with no arguments or updates are the likeliest to only read, so they go first.
    const writes = ({ operation: { fn } }: CallChoice): number => fn.updates.length + fn.parameters.length;
    const shuffled = choices.map((choice) => ({ choice, rank: writes(choice) + this.draw(100) / 50 }));
    for (const { choice } of shuffled.sort((a, b) => a.rank - b.rank).slice(0, SURVEY_CALLS)) {
      const call = this.#drawCall(choice, false);
      if (call) await this.#offer(call, ({ finishedIn }) => finishedIn !== undefined);
    }
  }

  /** Runs the sequence with one more call, and keeps the call if `wanted` says so or if it brings a fault. */
  async #offer(call: Call, wanted: (answer: Answer) => boolean): Promise<boolean> {
    if (this.#sequence.length === MAX_STEPS || findFault(this.#sequence, this.#run)) return false;
    const sequence = [...this.#sequence, call];
    const run = await runSequence(this.driver, sequence);
    const answer = run.answers.calls.at(-1) as Answer;
    this.#arguments.report(answer.error === 0);
    if (!isSound(sequence, run)) return false;
    // Only an alarm can end a wait once every thread is blocked.
    const stuck =
      blockedBefore(run.answers, sequence.length).length === this.#style.workers &&
      this.driver.plan.service.time !== 'alarms';
    if (!findFault(sequence, run) && (stuck || !wanted(answer))) return false;
    [this.#sequence, this.#run] = [sequence, run];
    return true;
  }

  #freeWorkers(): number[] {
    const blocked = blockedBefore(this.#run.answers, this.#sequence.length).map(
      (place) => this.#sequence[place]?.worker,
    );
    return [...Array(this.#style.workers).keys()].filter((worker) => !blocked.includes(worker));
  }

  #drawPause(): Call | undefined {
    const free = this.#freeWorkers().length;
    if (!this.#style.pauses || (free > 0 && this.draw(free < this.#style.workers ? 4 : 6) > 0))
      return undefined;
    const awaitsAlarm = free === 0 || (free < this.#style.workers && this.draw(2) === 0);
    const ticks = awaitsAlarm ? LONGEST_PAUSE : this.#arguments.ticks(this.#scene(0, 0));
    return {
      id: this.#sequence.length,
      operation: undefined,
      args: [],
      worker: 0,
      client: 0,
      repeat: 1,
      ticks,
    };
  }

  #choose(operations: readonly Operation[]): CallChoice | undefined {
    const { history } = this.#run;
    const creationWeight = history.live.length < this.#style.descriptors ? 2 : 0.3;
    return this.#chooser.choose(operations, history, (operation) =>
      operation.fn.kind === 'creation' ? creationWeight : (this.#style.weights.get(operation) ?? 1),
    );
  }

  /** Tries other arguments and threads while the call fails, if such calls tend to succeed. Some failures are kept. */
  async #extend(choice: CallChoice): Promise<void> {
    const { history } = this.#run;
    for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
      const call = this.#drawCall(choice, true);
      let failed = false;
      const kept =
        call &&
        (await this.#offer(call, ({ error }) => {
          failed = error !== 0;
          this.#chooser.report(choice, history, !failed);
          return !failed || this.draw(4) === 0;
        }));
      if (kept || !failed || this.#chooser.promiseOf(choice) < 0.3) return;
    }
  }

  #drawCall(choice: CallChoice | undefined, mayRepeat: boolean): Call | undefined {
    const free = this.#freeWorkers();
    if (!choice || free.length === 0) return undefined;
    const { operation } = choice;
    const subject = choice.subject ?? choice.parent;
    const { fn } = operation;
    // A descriptor is often only for its maker or its holder to use.
    const usual = subject && pick(this.draw, [subject.worker, subject.creation.worker]);
    const keeps = fn.subject === 'thread' || this.draw(fn.kind === 'creation' ? 4 : 2) === 0;
    const worker = usual !== undefined && keeps && free.includes(usual) ? usual : pick(this.draw, free);
    const anyClient = !subject || (sharesDescriptors(this.#model) && this.draw(3) === 0);
    const client = anyClient ? this.draw(this.#style.clients) : subject.creation.client;

    const scene = this.#scene(worker, client);
    const args = operation.slots.map((slot) => this.#drawArgument(choice, slot, client, scene));
    if (args.includes(undefined)) return undefined;
    const repeatable = mayRepeat && ['neutral', 'plain', 'mover'].includes(fn.kind) && !fn.returnsDescriptor;
    const repeat = repeatable && this.draw(12) === 0 ? 2 + this.draw(pick(this.draw, [4, MAX_BURST])) : 1;
    return { id: this.#sequence.length, operation, args: args as CallArgument[], worker, client, repeat };
  }

  /** Undefined if the call needs a handle, and there is none. */
  #drawArgument(
    { operation, subject, parent }: CallChoice,
    { parameter, shape }: ArgumentSlot,
    client: number,
    scene: ArgumentScene,
  ): CallArgument | undefined {
    const key = `${operation.fn.name} ${parameter.name}`;
    const others = this.#run.history.visibleTo(client);
    if (parameter.role === 'descriptor' && subject) return subject.name;
    if (parameter.role === 'parent') return parent?.name ?? Buffer.alloc(shape.bytes);
    if (parameter.role === 'peer') return others.length > 0 ? pick(this.draw, others).name : undefined;
    if (parameter.transfer?.direction === 'out') return Buffer.alloc(shape.bytes);
    const buffer = operation.slots.find((slot) => slot.parameter.transfer?.length === parameter.name)?.shape;
    if (buffer?.kind !== 'array') return this.#arguments.value(key, shape, scene);
    return encodeInteger(this.#arguments.length(key, buffer.bytes / buffer.element.bytes), shape.bytes);
  }

  #scene(worker: number, client: number): ArgumentScene {
    const [numbers, texts]: [number[], string[]] = [[], []];
    for (const [place, { operation, args }] of this.#sequence.entries()) {
      const answer = this.#run.answers.calls[place] as Answer;
      if (succeeded(answer) && answer.result !== 0 && operation?.fn.subject !== 'result')
        numbers.push(answer.result);
      for (const [index, { shape, parameter }] of operation?.slots.entries() ?? []) {
        const given = args[index];
        const value =
          parameter.transfer?.direction === 'out'
            ? answer.memory.subarray(operation?.slots[index]?.offset)
            : given;
        if (!Buffer.isBuffer(value)) continue;
        if (shape.kind === 'integer')
          numbers.push(Number(decodeInteger(value.subarray(0, Math.min(shape.bytes, 4)), true)));
        if (shape.kind === 'text') texts.push(value.toString('latin1', 0, value.indexOf(0)));
      }
    }
    const { threadNumbers, clientNumbers } = this.driver;
    return {
      thread: threadNumbers[worker] as number,
      client: clientNumbers[client] as number,
      numbers,
      texts,
    };
  }
}
