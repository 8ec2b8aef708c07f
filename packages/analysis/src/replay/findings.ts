export const FINDING_KINDS = [
  'decision-differs',
  'inputs-differ',
  'decision-without-request',
  'policy-missing',
  'policy-not-in-force',
  'stream-missing',
  'stream-not-current',
  'two-outcomes',
  'response-without-grant',
  'response-differs',
  'two-responses',
  'copies-differ',
  'unreadable',
] as const;
export type FindingKind = (typeof FINDING_KINDS)[number];

export interface Finding {
  readonly kind: FindingKind;
  readonly login: string | null;
  /** The event's id. */
  readonly event: string | null;
  readonly time: string | null;
  /** In the log, as `decisions/3/1234`, or in an export's file. */
  readonly position: string;
  readonly message: string;
}

/** Reports a finding about the event that is being checked. */
export type ReportFinding = (kind: FindingKind, message: string) => void;
