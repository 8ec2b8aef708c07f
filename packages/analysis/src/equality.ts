type Fields = Readonly<Record<string, unknown>>;

/** Deep equality of plain data. Node's own also compares prototypes, and each decoded record has a class of its own. */
export function same(one: unknown, other: unknown): boolean {
  if (one === other) return true;
  if (typeof one !== 'object' || typeof other !== 'object' || one === null || other === null) return false;
  if (Array.isArray(one)) {
    return Array.isArray(other) && one.length === other.length && one.every((item, i) => same(item, other[i]));
  }
  const names = Object.keys(one);
  return (
    names.length === Object.keys(other).length &&
    names.every((name) => same((one as Fields)[name], (other as Fields)[name]))
  );
}

/** The names of the fields in which two records differ. */
export function differences(one: object, other: object): string[] {
  const names = new Set([...Object.keys(one), ...Object.keys(other)]);
  return [...names].filter((name) => !same((one as Fields)[name], (other as Fields)[name]));
}
