/** Follows a page of the manual as a new user would, in an empty folder beside a copy of the examples. */
import { chmodSync, cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { execa } from 'execa';

/** These are what runs the tests, and test/scripts/setup.test.ts tries the script. No test runs a container. */
const OUTER_COMMANDS = /^(npm test|sh scripts\/setup\.sh|docker)\b/;

export function commandsOf(page: string): string[] {
  return [...readFileSync(page, 'utf8').matchAll(/^```sh\n(.*?)^```/gms)]
    .flatMap(([, block]) => block.trim().split('\n'))
    .filter((line) => !OUTER_COMMANDS.test(line));
}

function layOut(folder: string): void {
  mkdirSync(join(folder, 'bin'), { recursive: true });
  cpSync('examples', join(folder, 'examples'), { recursive: true });
  symlinkSync(resolve('dist'), join(folder, 'dist'));
  const { start } = JSON.parse(readFileSync('package.json', 'utf8')).scripts;
  const programs = {
    superglue: `exec node '${resolve('dist/cli/main.js')}' "$@"`,
    npx: 'exec "$@"',
    npm: `[ "$*" = start ] && exec ${start}`,
  };
  for (const [name, text] of Object.entries(programs)) {
    writeFileSync(join(folder, 'bin', name), `#!/bin/sh\n${text}\n`);
    chmodSync(join(folder, 'bin', name), 0o755);
  }
}

/** Runs the page's `sh` blocks in one shell, and gives what each line printed. Each must succeed unless it says "exits with 1". */
export async function follow(page: string, folder: string): Promise<{ command: string; output: string }[]> {
  layOut(folder);
  const commands = commandsOf(page);
  const script = commands.map(
    (line) => `${line}\n[ $? = ${/# exits with 1\b/.test(line) ? 1 : 0} ] || exit\nprintf '\\f'`,
  );
  const env = { PATH: `${join(folder, 'bin')}:${process.env.PATH}` };
  const { stdout } = await execa('sh', ['-c', script.join('\n')], { cwd: folder, env, stdin: 'ignore' });
  const outputs = stdout.split('\f');
  return commands.map((command, index) => ({ command, output: outputs[index] }));
}

/** What each command that matches printed, in order. */
export function printedBy(steps: { command: string; output: string }[], pattern: RegExp): string[] {
  return steps.filter(({ command }) => pattern.test(command)).map(({ output }) => output);
}
