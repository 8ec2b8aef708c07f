#!/usr/bin/env node
import { describeFailure } from '@stile/errors';
import { createProgram } from './program.ts';

// A reader such as `head` may close the pipe early, which is no failure.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') console.error(`The output cannot be written (${error.code}).`);
  process.exit(error.code === 'EPIPE' ? process.exitCode : 1);
});

try {
  await createProgram().parseAsync();
} catch (error) {
  process.exitCode = 1;
  // What failed half-way may still hold a socket or a timer.
  process.stderr.write(`${describeFailure(error)}\n`, () => process.stdout.write('', () => process.exit()));
}
