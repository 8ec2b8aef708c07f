import type { ReportTrouble } from '../port.ts';
import type { Changes } from './changes.ts';
import type { LogFile } from './log-file.ts';

/** An open data folder, as its readers need it. */
export interface Folder {
  readonly directory: string;
  readonly file: LogFile;
  readonly changes: Changes;
  readonly report: ReportTrouble;
  /** For what is worth a line in the operator's log, and is no trouble. */
  readonly inform: (message: string) => void;
}
