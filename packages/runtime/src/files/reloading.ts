import { statSync } from 'node:fs';

const CHECK_INTERVAL_MS = 1000;

/**
 * Loads at once, and again on use when one of the files has changed, appeared or gone.
 * After a failed reload the last good value stays, and `onError` hears of it once per change.
 */
export function reloading<T>(paths: readonly string[], load: () => T, onError: (error: unknown) => void): () => T {
  // Stamped before each load, so that a change during the load is seen by the next check.
  let loaded = stampOf(paths);
  let value = load();
  let reported: string | undefined;
  let checkedAt = performance.now();

  return () => {
    if (performance.now() - checkedAt < CHECK_INTERVAL_MS) return value;
    checkedAt = performance.now();
    const stamp = stampOf(paths);
    if (stamp === loaded) return value;
    try {
      value = load();
      loaded = stamp;
    } catch (error) {
      if (stamp !== reported) onError(error);
      reported = stamp;
    }
    return value;
  };
}

function stampOf(paths: readonly string[]): string {
  return paths.map(stampOfFile).join(' ');
}

function stampOfFile(path: string): string {
  try {
    // Follows links: Kubernetes updates a mounted Secret by swapping one.
    const stat = statSync(path, { throwIfNoEntry: false });
    return stat === undefined ? 'absent' : [stat.ino, stat.size, stat.mtimeMs, stat.ctimeMs].join('/');
  } catch {
    return 'unreadable';
  }
}
