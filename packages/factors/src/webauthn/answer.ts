import { z } from 'zod';

/** Room for a TPM's certificates. */
const LONGEST_ANSWER = 32_768;
const TRANSPORTS: readonly string[] = ['ble', 'hybrid', 'internal', 'nfc', 'smart-card', 'usb'];

const bytes = z.string().regex(/^[\w-]+$/);
// WebAuthn 7.1: a credential id has at most 1023 bytes.
const envelope = z.object({ id: bytes.max(1364), rawId: bytes, type: z.literal('public-key') });

const registration = envelope.extend({
  response: z.object({
    clientDataJSON: bytes,
    attestationObject: bytes,
    transports: z
      .array(z.string())
      .default([])
      .transform((given) => TRANSPORTS.filter((known) => given.includes(known))),
  }),
});

const assertion = envelope.extend({
  response: z.object({ clientDataJSON: bytes, authenticatorData: bytes, signature: bytes }),
});

export type Registration = z.output<typeof registration>;
export type Assertion = z.output<typeof assertion>;

function parse<T>(schema: z.ZodType<T>, text: string): T | undefined {
  if (text.length > LONGEST_ANSWER) return undefined;
  try {
    return schema.parse(JSON.parse(text));
  } catch {
    return undefined;
  }
}

export function readRegistration(text: string): Registration | undefined {
  return parse(registration, text);
}

export function readAssertion(text: string): Assertion | undefined {
  return parse(assertion, text);
}

/** No page of ours can be framed, so an answer that was given inside a frame was not given to us. */
export function wasFramed({ response }: Registration | Assertion): boolean {
  const clientData = Buffer.from(response.clientDataJSON, 'base64url').toString();
  return parse(z.object({ crossOrigin: z.literal(true) }), clientData) !== undefined;
}
