import { SamlError } from '../errors.ts';

const STEP_MS = 20;

// Kept off the error itself, so that no page or log can show a cause by accident.
const causes = new WeakMap<SamlError, unknown>();

/** Runs a step whose failure could leak something about a plaintext, and turns every failure into the same error. */
export function concealed<T>(step: () => T): T {
  try {
    return step();
  } catch (cause) {
    // An attacker who could tell these failures apart would have a padding oracle against AES-CBC.
    const refusal = new SamlError(
      'decryption-failed',
      "The encrypted content cannot be decrypted and verified. Have the identity provider sign it with a registered key, and encrypt it with AES-GCM or AES-CBC and RSA-OAEP to the encryption certificate in the gateway's metadata.",
    );
    causes.set(refusal, cause instanceof SamlError ? (causes.get(cause) ?? cause) : cause);
    throw refusal;
  }
}

/** Delays a concealed refusal until a multiple of STEP_MS after `start`, to blunt a timing attack. */
export async function padRefusalTime(error: unknown, start: number): Promise<void> {
  if (!(error instanceof SamlError && causes.has(error))) return;
  await new Promise((resolve) => setTimeout(resolve, STEP_MS - ((performance.now() - start) % STEP_MS)));
}

/** What really went wrong. Only for someone who holds the decryption keys anyway. */
export function concealedCause(refusal: SamlError): SamlError | undefined {
  const cause = causes.get(refusal);
  return cause instanceof SamlError ? cause : undefined;
}
