import { type ChildProcess, spawn } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const STILE = process.env.TEST_STILE ?? fileURLToPath(new URL('../../dist/stile.js', import.meta.url));

export interface Options {
  readonly cwd?: string;
  readonly env?: Readonly<Record<string, string>>;
  /** For a program that starts others, such as npm: signals then reach them all. */
  readonly group?: boolean;
}

export interface Result {
  readonly code: number | null;
  readonly stdout: string;
  readonly stderr: string;
}

// A program under test should see what an operator's shell gives it, not what npm and vitest add.
export const SHELL_ENV = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^(STILE_|OTEL_|VITEST|NODE_ENV$|npm_(package|lifecycle|config_local))/.test(name),
  ),
);

const running = new Set<Program>();
process.on('exit', () => {
  for (const program of running) program.signal('SIGKILL');
});

export class Program {
  stdout = '';
  stderr = '';
  readonly ended: Promise<Result>;
  readonly #child: ChildProcess;
  readonly #group: boolean;

  constructor(command: string, args: readonly string[], { cwd, env, group = false }: Options = {}) {
    this.#group = group;
    this.#child = spawn(command, args, {
      cwd,
      env: { ...SHELL_ENV, ...env },
      detached: group,
      stdio: ['ignore', 'pipe', 'pipe'],
    });
    running.add(this);
    this.#child.stdout?.setEncoding('utf8').on('data', (text) => {
      this.stdout += text;
    });
    this.#child.stderr?.setEncoding('utf8').on('data', (text) => {
      this.stderr += text;
    });
    this.#child.on('error', (error) => {
      this.stderr += `Could not run ${command}: ${error.message}`;
    });
    this.ended = new Promise((resolve) =>
      this.#child.on('close', (code) => {
        running.delete(this);
        resolve({ code, stdout: this.stdout, stderr: this.stderr });
      }),
    );
  }

  get pid(): number {
    if (this.#child.pid === undefined) throw new Error(this.stderr);
    return this.#child.pid;
  }

  get isRunning(): boolean {
    return running.has(this);
  }

  get output(): string {
    return this.stdout + this.stderr;
  }

  signal(signal: NodeJS.Signals): void {
    if (!this.isRunning) return;
    try {
      process.kill(this.#group ? -this.pid : this.pid, signal);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'ESRCH') throw error;
    }
  }

  /** A program that ignores the signal is killed, and so ends without a code. */
  async stop(signal: NodeJS.Signals = 'SIGTERM'): Promise<Result> {
    this.signal(signal);
    const timer = setTimeout(() => this.signal('SIGKILL'), 20_000);
    return this.ended.finally(() => clearTimeout(timer));
  }

  /** Waits for something that this program should bring about, and gives its output if it does not. */
  until<T>(what: string, look: Look<T>, timeoutMs = 80_000): Promise<T> {
    const watch = () => {
      if (!this.isRunning) throw new Error(`The program ended before ${what}.`);
      return look();
    };
    return until(what, watch, timeoutMs).catch((error) => {
      throw new Error(`${error.message}\n${this.output.slice(-4000)}`);
    });
  }
}

export const run = (command: string, args: readonly string[], options?: Options): Promise<Result> =>
  new Program(command, args, options).ended;

export const runStile = (args: readonly string[], options?: Options): Promise<Result> =>
  run(process.execPath, [STILE, ...args], options);

/** The standard output of a command that has to succeed. */
export async function succeed(command: Promise<Result>): Promise<string> {
  const { code, stdout, stderr } = await command;
  if (code !== 0) throw new Error(`A command ended with ${code}:\n${stdout}${stderr}`);
  return stdout;
}

type Look<T> = () => T | false | undefined | Promise<T | false | undefined>;

export async function until<T>(what: string, look: Look<T>, timeoutMs = 20_000): Promise<T> {
  const deadline = Date.now() + timeoutMs;
  for (;;) {
    const found = await look();
    if (found !== undefined && found !== false) return found;
    if (Date.now() > deadline) throw new Error(`Waited ${timeoutMs} ms for ${what}.`);
    await sleep(50);
  }
}
