import type { ReportTrouble } from '../port.ts';
import type { Changes } from './changes.ts';
import type { LogFile } from './log-file.ts';

/** An open data folder, as its readers need it. */
export interface Folder {
  readonly directory: string;
  readonly file: LogFile;
  readonly changes: Changes;
  readonly report: ReportTrouble;
}
