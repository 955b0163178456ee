/** Builds one server and one client of eight services for the posix port, and runs them. */
import { mkdtempSync, readdirSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { execa } from 'execa';
import { afterAll, onTestFinished } from 'vitest';
import { packagePath } from '../../src/support/paths.js';
import { scratch } from '../idl/compile.js';

export const FIXTURES = fileURLToPath(new URL('fixtures', import.meta.url));
export const MAIN = packagePath('dist', 'cli', 'main.js');
export const IS_FULL = Boolean(process.env.SUPERGLUE_TEST_FULL);

const sourcesIn = (folder) =>
  readdirSync(folder).flatMap((name) => (name.endsWith('.c') ? join(folder, name) : []));
const own = (name) => join(FIXTURES, 'posix', name);

const BUNDLED = ['lock', 'timer', 'event', 'fs'];
/** Each has an IDL file and a source of this name. */
const STEMS = [
  packagePath('templates', 'service', 'account'),
  ...['mailbox', 'semaphore'].map((name) => packagePath('examples', 'services', name, name)),
  own('probe'),
];
const INTERFACES = [
  ...BUNDLED.map((name) => packagePath('harness', 'interfaces', `${name}.idl`)),
  ...STEMS.map((stem) => `${stem}.idl`),
];
const SIDES = {
  server: [
    ...BUNDLED.flatMap((name) => sourcesIn(packagePath('harness', 'components', name))),
    ...STEMS.map((stem) => `${stem}.c`),
    own('chaos.c'),
    '-Wl,--wrap=sg_dispatch,--wrap=sg_system_restart,--wrap=sg_system_suspend',
  ],
  client: ['shell.c', 'stress.c', 'fuzz.c'].map(own),
};

/** Gives a function that builds the programs at its first call, and gives their folder. */
export function builder(...flags) {
  let built: Promise<string> | undefined;
  const build = async () => {
    const cwd = mkdtempSync(join(tmpdir(), 'superglue-posix-'));
    await execa('node', [MAIN, 'compile', ...INTERFACES, '--port', 'posix', '--out', 'out'], { cwd });
    for (const [side, sources] of Object.entries(SIDES)) {
      const folder = join(cwd, 'out', side);
      const strict = ['-Wall', '-Wextra', '-Werror', '-pthread', '-I', folder];
      await execa('gcc', [...flags, ...strict, ...sourcesIn(folder), ...sources, '-o', side], { cwd });
    }
    return cwd;
  };
  afterAll(() => built?.then((folder) => rmSync(folder, { recursive: true })));
  return () => (built ??= build());
}

/** A working directory and a runtime folder, whose processes end with the test. Nothing counts as hung. */
export function site(built, settings = {}) {
  const cwd = scratch();
  const env = { SG_RUNTIME_DIR: join(cwd, 'run'), SG_HANG_MS: '0', ...settings };
  for (const side of Object.keys(SIDES)) symlinkSync(join(built, side), join(cwd, side));

  function start(program, words = [], options = {}) {
    const child = execa(`./${basename(program)}`, words, {
      cwd,
      reject: false,
      ...options,
      env: { ...env, ...options.env },
    });
    onTestFinished(async () => {
      child.kill('SIGKILL');
      await child;
    });
    return child;
  }

  /** Starts the server again whenever it ends, and keeps each ending. */
  function supervise(options = {}) {
    let isOver = false;
    const supervisor = {
      endings: [],
      process: undefined,
      async kill() {
        const { process } = supervisor;
        process.kill('SIGKILL');
        await process;
      },
    };
    const run = async () => {
      while (!isOver) {
        supervisor.process = execa('./server', { cwd, reject: false, env: { ...env, ...options.env } });
        supervisor.endings.push(await supervisor.process);
      }
    };
    const running = run();
    onTestFinished(async () => {
      isOver = true;
      await supervisor.kill();
      await running;
    });
    return supervisor;
  }

  /** `call` gives the result of one line of fixtures/posix/shell.c. */
  function client(options = {}) {
    const process = start('client', [], options);
    const lines = createInterface({ input: process.stdout })[Symbol.asyncIterator]();
    return {
      process,
      async call(...words) {
        process.stdin.write(`${words.join(' ')}\n`);
        const { done, value } = await lines.next();
        if (done) throw new Error(`the client has ended: ${(await process).stderr}`);
        return Number(value);
      },
      /** Gives what it has complained of. */
      async end(signal = undefined) {
        if (signal) process.kill(signal);
        else process.stdin.end();
        return (await process).stderr;
      },
    };
  }

  return { cwd, env, start, supervise, client };
}
