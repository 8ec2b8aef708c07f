/** A failure that the operator can mend. Its message names the cause and the remedy, and is printed without a stack. */
export class StileError extends Error {
  override readonly name: string = 'StileError';
  readonly code: string;

  constructor(code: string, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}
