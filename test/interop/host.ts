import { chmodSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { Browser, type Key, Program, reservePort, run } from '../support/index.ts';

/** Stands in for a peer's machine: a temporary folder as its root, a loopback port, and its programs. */
export class Host {
  readonly origin: string;
  readonly port: number;
  readonly root = mkdtempSync(join(tmpdir(), 'stile-peer-'));
  readonly #programs: Program[] = [];

  static async create(origin: string, packages: readonly string[]): Promise<Host> {
    const { stdout } = await run('dpkg-query', ['--show', `--showformat=\${Package} \${db:Status-Status}\n`]);
    const missing = packages.filter((name) => !stdout.split('\n').includes(`${name} installed`));
    if (missing.length > 0) {
      throw new Error(`Install the Debian packages ${missing.join(' ')}, or run .ci/run, which installs them.`);
    }
    return new Host(origin, await reservePort());
  }

  private constructor(origin: string, port: number) {
    this.origin = origin;
    this.port = port;
    // Started by root, Apache serves as www-data.
    chmodSync(this.root, 0o755);
  }

  /** Where a path of this machine really is. */
  path(path: string): string {
    return join(this.root, path);
  }

  folder(path: string): string {
    let real = this.root;
    for (const name of path.split('/')) {
      real = join(real, name);
      mkdirSync(real, { recursive: true });
      chmodSync(real, 0o755);
    }
    return real;
  }

  /** Quoted or separate paths under /etc in the text move along, so a guide's snippet needs no other change. */
  write(path: string, text: string): string {
    this.folder(dirname(path));
    const real = this.path(path);
    writeFileSync(
      real,
      text.replace(/(?<=[\s'"])\/etc\//g, () => this.path('/etc/')),
    );
    chmodSync(real, 0o644);
    return real;
  }

  writeKey({ privatePem, certificate }: Key, keyPath: string, certificatePath: string): void {
    writeFileSync(this.write(keyPath, ''), privatePem);
    writeFileSync(this.write(certificatePath, ''), certificate.toString());
  }

  /**
   * In a process group of its own, since Apache signals its whole group when it stops. That hides it from Ctrl-C, so
   * setpriv has the kernel end it when the test runner dies.
   */
  start(command: string, args: readonly string[], env?: Record<string, string>): Program {
    const options = { cwd: this.root, env, group: true };
    const program = new Program('setpriv', ['--pdeathsig', 'TERM', command, ...args], options);
    this.#programs.push(program);
    return program;
  }

  async serve(command: string, args: readonly string[], env?: Record<string, string>): Promise<void> {
    await this.start(command, args, env).until(`${this.origin} answered`, () => this.#get('/').catch(() => undefined));
  }

  async download(path: string): Promise<string> {
    const page = await this.#get(path);
    if (!page.body.includes('EntityDescriptor')) throw new Error(`Expected metadata, but got ${page}\n${this.log}`);
    return page.body;
  }

  get log(): string {
    return this.#programs.map((program) => program.output).join('');
  }

  async remove(): Promise<void> {
    await Promise.all(this.#programs.map((program) => program.stop()));
    rmSync(this.root, { recursive: true, force: true });
  }

  #get(path: string) {
    return new Browser(() => [this.port]).send('GET', this.origin + path);
  }
}
