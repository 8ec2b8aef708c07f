import { InvalidArgumentError, Option } from 'commander';

export const OUT = new Option('--out <folder>', 'where the results go').default('.cache/bench');

export function wholeNumber(least: number, most: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`Give a whole number from ${least} to ${most}.`);
  };
}

export function someOf<Name extends string>(names: readonly Name[]): (text: string) => Name[] {
  return (text) => {
    const given = text.split(',');
    if (given.every((name) => names.includes(name as Name))) return names.filter((name) => given.includes(name));
    throw new InvalidArgumentError(`Give one or more of ${names.join(',')}.`);
  };
}

/** By default, all the names. */
export const listOption = (flags: string, what: string, names: readonly string[]): Option =>
  new Option(flags, what).argParser(someOf(names)).default(names, names.join());

/** Checks the platform, and makes a signal end the run by way of exit, which ends the servers. */
export function prepareProcess(): void {
  if (process.platform !== 'linux') throw new Error('The benchmark reads /proc, so it needs Linux.');
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));
}

export function progress(message: string): void {
  console.error(`${process.uptime().toFixed(0).padStart(4)} s  ${message}`);
}
