import { StileError } from '@stile/errors';
import type { KeyPath, Problem, YamlFile } from '@stile/files';

/** Gathers what is wrong with a policy file, so that all of it can be told at once. */
export class Report {
  readonly errors: Problem[] = [];
  readonly warnings: Problem[] = [];
  readonly file: YamlFile;

  constructor(file: YamlFile) {
    this.file = file;
  }

  error(path: KeyPath, message: string): void {
    this.errors.push(this.file.problemAt(path, message));
  }

  warning(path: KeyPath, message: string): void {
    this.warnings.push(this.file.problemAt(path, message));
  }

  /** Reads something that the key at `path` names, and lays a failure at that key. */
  attempt<T>(path: KeyPath, read: () => T): T | undefined {
    try {
      return read();
    } catch (error) {
      if (!(error instanceof StileError)) throw error;
      this.error(path, error.message);
      return undefined;
    }
  }
}

export interface Context {
  /** What the policy's file names are relative to. */
  readonly folder: string;
  readonly report: Report;
}
