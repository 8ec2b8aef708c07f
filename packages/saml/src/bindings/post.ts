import { decodeBase64 } from '../base64.ts';
import { SamlError } from '../errors.ts';
import type { Limits } from '../types.ts';
import { decodeXml } from '../xml/encoding.ts';
import type { Bounds } from '../xml/screen.ts';

/** Fewer than the shortest AttributeValue takes in a form. Parsing costs time by the node, not by the byte. */
const BYTES_PER_NODE = 32;

export function boundsOfPost({ xmlDepth, formBytes }: Limits): Bounds {
  return { maxDepth: xmlDepth, maxNodes: Math.ceil(formBytes / BYTES_PER_NODE) };
}

/** The XML in a posted SAMLResponse field, unverified. */
export function decodePost(base64: string, limits: Limits): string {
  if (base64.length > limits.formBytes) {
    throw new SamlError(
      'response-too-large',
      `The Response is larger than ${limits.formBytes} bytes. Have the identity provider release fewer attributes.`,
      413,
    );
  }
  const bytes = decodeBase64(base64);
  if (!bytes) throw new SamlError('base64-invalid', 'SAMLResponse is not base64. Check that it is form-encoded once.');
  if (bytes.length === 0) {
    throw new SamlError(
      'message-missing',
      'The form has no SAMLResponse. Start the login at the service you want to use.',
    );
  }
  return decodeXml(bytes);
}
