/** What benchmarks store. Costs are in guest instructions unless a name says otherwise. */

export interface Measurement {
  metric: string;
  /** With the metric, these tell a measurement from the others of its run. */
  labels: Record<string, string>;
  values: Record<string, number | null>;
  series?: Record<string, unknown[]>;
}

export interface MicroCost extends Measurement {
  /**
   * `call`: a whole call, with no fault. `tracking`: what a call costs beyond the same call in `base`.
   * `recovery`: bringing one descriptor back after a micro-reboot. `reboot`: the micro-reboot itself.
   * `base` has only `call`.
   */
  metric: 'call' | 'tracking' | 'recovery' | 'reboot';
  labels: { interface: string; variant: string };
  values: { mean: number; deviation: number; samples: number };
}

/** The `call` samples of one function. */
export interface MicroFunction extends Measurement {
  metric: 'function';
  labels: MicroCost['labels'] & { function: string };
  values: MicroCost['values'];
}

export interface MicroLines extends Measurement {
  metric: 'lines';
  labels: { interface: string };
  /** `service` is the recovery code written inside the service, which both variants need. */
  values: { idl: number; generated: number; c3: number; service: number };
}

export type MicroMeasurement = MicroCost | MicroFunction | MicroLines;

/** The ways in which `ab` counts a request as bad, and `body` for wrong bytes. One request may be counted in several. */
export const WEB_FAILURES = [
  'connect',
  'receive',
  'length',
  'exception',
  'write',
  'non2xx',
  'timeout',
  'body',
] as const;
export type WebFailure = (typeof WEB_FAILURES)[number];

/** One repetition of one configuration. */
export interface WebMeasurement extends Measurement {
  metric: 'web';
  labels: {
    /** `base`, `c3`, `superglue` or `apache`. */
    variant: string;
    /** `none`, or the fault model. A variant and its faults make a configuration. */
    faults: string;
    platform: 'emulated' | 'native';
    /** From "1". Configurations with one number were interleaved, so they are compared in pairs. */
    repetition: string;
  };
  values: Record<WebFailure, number> & {
    /** Completed requests. */
    requests: number;
    /** Requests that went wrong in any way, or were never completed. */
    failed: number;
    seconds: number;
    requestsPerSecond: number;
    /** Latency percentiles and maximum, in milliseconds. */
    p50: number | null;
    p90: number | null;
    p99: number | null;
    max: number | null;
    /** Responses whose every byte was compared, and right. */
    checked: number;
    /** Whole seconds with no response. */
    silentSeconds: number;
    /** Counted in lockstep, so it repeats exactly. Null with faults. This and the rest are null for a native server. */
    instructionsPerRequest: number | null;
    /** The same as seen under `ab`, where it moves with the bunching of packets. */
    loadedInstructions: number | null;
    /** Shares of the time: the guest's thread on a processor, that thread waiting for work, and QEMU's network thread on one. */
    guestCpu: number | null;
    guestAsleep: number | null;
    forwarderCpu: number | null;
  };
  /** `second` counts from the start of the repetition. */
  series: {
    throughput: { second: number; requestsPerSecond: number }[];
    faults: { second: number; target: string; pc?: string }[];
  };
}

export interface MeasurementOf {
  micro: MicroMeasurement;
  web: WebMeasurement;
  speed: Measurement;
}

export type BenchmarkKind = keyof MeasurementOf;
