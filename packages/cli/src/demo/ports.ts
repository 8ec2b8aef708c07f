import { type Listener, listenOnLoopback } from '@stile/demo';
import { StileError } from '@stile/errors';

const USUAL_PORT = 8080;

/** Only a port that was asked for can be a reason to fail. */
export async function listenForVisitors(asked: number | undefined): Promise<Listener> {
  try {
    return await listenOnLoopback(asked ?? USUAL_PORT);
  } catch (cause) {
    if (asked === undefined) return listenOnLoopback(0);
    const { code } = cause as NodeJS.ErrnoException;
    const problem = code === 'EADDRINUSE' ? 'is in use' : `cannot be opened (${code})`;
    throw new StileError('port-unavailable', `Port ${asked} ${problem}. Choose another, or leave out --port.`, {
      cause,
    });
  }
}
