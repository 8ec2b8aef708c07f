import { statSync } from 'node:fs';

/** No value from `reloading` is older than this, unless its files cannot be loaded. */
export const RELOAD_INTERVAL_MS = 1000;
const MAX_ATTEMPTS = 5;

/**
 * Loads at once, and again on use when one of the files has changed, appeared or gone.
 * After a failed reload the last good value stays, and `onError` is called once per change.
 */
export function reloading<T>(paths: readonly string[], load: () => T, onError: (error: unknown) => void): () => T {
  let checkedAt = performance.now();
  let loaded = loadConsistently(paths, load);
  let reported: string | undefined;

  return () => {
    if (performance.now() - checkedAt < RELOAD_INTERVAL_MS) return loaded.value;
    checkedAt = performance.now();
    const stamp = statFiles(paths);
    if (stamp === loaded.stamp) return loaded.value;
    try {
      loaded = loadConsistently(paths, load);
    } catch (error) {
      if (stamp !== reported) onError(error);
      reported = stamp;
    }
    return loaded.value;
  };
}

/** A load that overlaps a change may mix old files with new ones, and so miss a key that is being renamed. */
function loadConsistently<T>(paths: readonly string[], load: () => T): { value: T; stamp: string } {
  for (let attempt = 1; ; attempt++) {
    const stamp = statFiles(paths);
    const isFinal = (): boolean => attempt === MAX_ATTEMPTS || statFiles(paths) === stamp;
    try {
      const value = load();
      if (isFinal()) return { value, stamp };
    } catch (error) {
      if (isFinal()) throw error;
    }
  }
}

function statFiles(paths: readonly string[]): string {
  return paths.map(statFile).join(' ');
}

function statFile(path: string): string {
  try {
    // Follows links: Kubernetes updates a mounted Secret by swapping one.
    const stat = statSync(path, { throwIfNoEntry: false });
    return stat === undefined ? 'absent' : [stat.ino, stat.size, stat.mtimeMs, stat.ctimeMs].join('/');
  } catch {
    return 'unreadable';
  }
}
