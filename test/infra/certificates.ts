import { execFileSync } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { requireProgram } from './server.ts';

export interface Identity {
  readonly certFile: string;
  readonly keyFile: string;
}

/** A certificate authority that keeps its files in a folder. */
export class Authority {
  readonly caFile: string;
  readonly #directory: string;
  readonly #own: Identity;

  constructor(directory: string) {
    requireProgram('openssl', 'version', 'Install OpenSSL. On Debian: apt-get install openssl');
    mkdirSync(directory, { recursive: true });
    this.#directory = directory;
    this.#own = this.#make('authority', []);
    this.caFile = this.#own.certFile;
  }

  /** For a server or a client. The subject is CN=name, and `hosts` are its alternative names. */
  issue(name: string, hosts = 'IP:127.0.0.1'): Identity {
    const extensions = ['-addext', `subjectAltName=${hosts}`, '-addext', 'basicConstraints=CA:FALSE'];
    return this.#make(name, ['-CA', this.#own.certFile, '-CAkey', this.#own.keyFile, ...extensions]);
  }

  #make(name: string, more: readonly string[]): Identity {
    const [certFile, keyFile] = [join(this.#directory, `${name}.crt`), join(this.#directory, `${name}.key`)];
    const key = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-noenc', '-keyout', keyFile];
    const certificate = ['-x509', '-days', '2', '-subj', `/CN=${name}`, '-out', certFile];
    execFileSync('openssl', ['req', ...key, ...certificate, ...more], { stdio: 'pipe' });
    return { certFile, keyFile };
  }
}
