import { decodeBase64 } from '../base64.ts';
import { SamlError } from '../errors.ts';
import type { Limits } from '../types.ts';
import { decodeXml } from '../xml/encoding.ts';
import type { Bounds } from '../xml/screen.ts';
import { inflate } from './redirect.ts';

/** Fewer than the shortest AttributeValue takes in a form. Parsing costs time by the node, not by the byte. */
const BYTES_PER_NODE = 32;

export function responseBounds({ xmlDepth, formBytes }: Limits): Bounds {
  return { maxDepth: xmlDepth, maxNodes: Math.ceil(formBytes / BYTES_PER_NODE) };
}

export function requestBounds({ xmlDepth, inflatedBytes }: Limits): Bounds {
  return { maxDepth: xmlDepth, maxNodes: Math.ceil(inflatedBytes / BYTES_PER_NODE) };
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

/** The XML in a posted SAMLRequest field, unverified. */
export function decodePostedRequest(base64: string, { inflatedBytes }: Limits): string {
  const bytes = decodeBase64(base64);
  if (!bytes) throw new SamlError('base64-invalid', 'SAMLRequest is not base64. Check that it is form-encoded once.');
  if (bytes.length === 0) {
    throw new SamlError(
      'message-missing',
      'The form has no SAMLRequest. Start the login at the service you want to use.',
    );
  }
  if (bytes.length > inflatedBytes) {
    throw new SamlError(
      'request-too-large',
      `The request is larger than ${inflatedBytes} bytes. Send a smaller one.`,
      413,
    );
  }
  return decodeXml(unlessDeflated(bytes, inflatedBytes));
}

/** The binding has no compression, but node-saml compresses unless it is told not to. */
function unlessDeflated(bytes: Buffer, limit: number): Buffer {
  try {
    return inflate(bytes, limit);
  } catch (error) {
    if (error instanceof SamlError && error.code === 'deflate-invalid') return bytes;
    throw error;
  }
}
