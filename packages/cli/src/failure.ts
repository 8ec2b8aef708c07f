/** Errors whose message is written for the operator. They are told by name, so that this loads none of their packages. */
const EXPLAINED = new Set(['StileError', 'LogError', 'SessionError', 'ViewError', 'SamlError']);

export function describeFailure(error: unknown): string {
  if (error instanceof Error && EXPLAINED.has(error.name)) return error.message;
  return `Stile failed unexpectedly. Please report this:\n${error instanceof Error ? error.stack : String(error)}`;
}
