import type { Command } from 'commander';
import { registerBenchMicro } from './bench/micro.js';
import { registerBenchSpeed } from './bench/speed.js';
import { registerBenchWeb } from './bench/web.js';

/** In the order that `--help` lists them. */
const BENCHMARKS: ((bench: Command) => void)[] = [registerBenchMicro, registerBenchWeb, registerBenchSpeed];

export function registerBench(program: Command): void {
  const bench = program.command('bench').description('run a benchmark, and store it beside the campaigns');
  for (const register of BENCHMARKS) register(bench);
}
