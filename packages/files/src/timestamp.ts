/** ISO 8601, or the form that the gateway's error pages show. */
const TIME = /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|UTC|[+-]\d\d:?\d\d)?$/i;

/** Epoch milliseconds. A time without a zone is UTC, as in SAML. */
export function parseTimestamp(text: string): number | undefined {
  const [, date, clock, zone = 'Z'] = TIME.exec(text.trim()) ?? [];
  const time = Date.parse(`${date}T${clock}${zone.replace(/^(?:utc|z)$/i, 'Z')}`);
  // Date.parse would turn 30 February into March.
  return Number.isNaN(time) || !new Date(`${date}`).toISOString().startsWith(`${date}`) ? undefined : time;
}
