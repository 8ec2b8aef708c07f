import type { FastifyReply } from 'fastify';

export function sendMetadata(reply: FastifyReply, xml: string): FastifyReply {
  return reply
    .headers({ 'content-type': 'application/samlmetadata+xml', 'x-content-type-options': 'nosniff' })
    .send(xml);
}
