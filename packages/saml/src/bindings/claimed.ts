import { MAX_ID_LENGTH, requireMessage } from '../message.ts';
import type { Limits } from '../types.ts';
import { parseXml } from '../xml/parse.ts';
import { tokenAttribute } from '../xml/values.ts';
import { decodePost, responseBounds } from './post.ts';

/** The InResponseTo of a posted Response, unverified. It serves only to find whoever must verify that Response. */
export function claimedRequestId(base64: string, limits: Limits): string | undefined {
  const response = parseXml(decodePost(base64, limits), responseBounds(limits));
  requireMessage(response, 'Response');
  const id = tokenAttribute(response, 'InResponseTo');
  return id && id.length <= MAX_ID_LENGTH ? id : undefined;
}
