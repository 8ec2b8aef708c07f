// What Redis's refusals mean to an operator.

interface Cause {
  readonly pattern: RegExp;
  readonly advice: string;
  /** Set where Redis answers, and will not take a write. */
  readonly code?: string;
}

const CAUSES: readonly Cause[] = [
  {
    pattern: /Sentinel.*(WRONGPASS|NOAUTH)/,
    advice: 'The login was refused. Check the username and password in redis.sentinel.',
  },
  { pattern: /WRONGPASS|NOAUTH/, advice: 'The login was refused. Check the username and password in redis.' },
  {
    pattern: /NOPERM|ACL failure|script can't/,
    advice: 'Its ACL does not allow this for that user. Grant the rights that docs/operations/storage.md lists.',
    code: 'sessions-access-denied',
  },
  {
    pattern: /\bOOM\b/,
    advice: 'It is full. Raise its maxmemory, or remove what else it holds.',
    code: 'sessions-full',
  },
  {
    pattern: /READONLY|MASTERDOWN|its role is replica/,
    advice: 'It is a replica. Point redis.url at the primary, or use redis.sentinel.',
    code: 'sessions-replica',
  },
  {
    pattern: /NOREPLICAS/,
    advice: 'It has fewer replicas than its min-replicas-to-write. Bring one back, or lower that setting.',
    code: 'sessions-writes-refused',
  },
  {
    pattern: /MISCONF/,
    advice: 'It cannot write to its disk. Turn its persistence off, or mend the disk.',
    code: 'sessions-writes-refused',
  },
  { pattern: /certificate|TLS/i, advice: 'Check redis.tls.' },
];

export function findCause(reason: string): Cause | undefined {
  return CAUSES.find(({ pattern }) => pattern.test(reason));
}
