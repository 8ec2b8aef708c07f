import swagger, { type SwaggerTransformObject } from '@fastify/swagger';
import {
  eventSchema,
  personSchema,
  REJECTIONS,
  type RejectionCode,
  roleAssignmentSchema,
  tokenSchema,
} from '@stile/registry';
import type { FastifyInstance, FastifySchema } from 'fastify';
import { createJsonSchemaTransform, createJsonSchemaTransformObject } from 'fastify-type-provider-zod';
import { z } from 'zod';
import { API_PATH, problemSchema, type Route } from './route.ts';

/** These schemas get a name, so that a generated client has one type for each. */
const COMPONENTS = {
  Token: tokenSchema,
  Person: personSchema,
  Event: eventSchema,
  Appointment: roleAssignmentSchema,
  Problem: problemSchema,
};
for (const [id, schema] of Object.entries(COMPONENTS)) z.globalRegistry.add(schema, { id });

const zodToJsonConfig: Pick<z.core.ToJSONSchemaParams, 'override'> = {
  override({ zodSchema, jsonSchema }): void {
    if (jsonSchema.format === 'date-time') delete jsonSchema.pattern;
    // Only a strict object is closed, so that a later release can add a field to a response.
    if (zodSchema instanceof z.ZodObject && zodSchema.def.catchall === undefined)
      delete jsonSchema.additionalProperties;
  },
};

/** Makes `app.swagger()` describe the routes that are added after this. */
export async function registerOpenApi(app: FastifyInstance, baseUrl: string): Promise<void> {
  await app.register(swagger, {
    openapi: {
      openapi: '3.1.0',
      info: { title: 'Stile admin API', version: '1' },
      servers: [{ url: baseUrl + API_PATH }],
      components: {
        securitySchemes: {
          bearer: { type: 'http', scheme: 'bearer', description: 'From `stile credentials create`.' },
        },
      },
    },
    transform: createJsonSchemaTransform({ zodToJsonConfig }),
    transformObject: addComponents,
  });
}

/** The provider also adds each component under the name `...Input`, which no request refers to. */
const addComponents: SwaggerTransformObject = (source) => {
  const document = createJsonSchemaTransformObject({ zodToJsonConfig })(source);
  if ('components' in document)
    for (const id of Object.keys(COMPONENTS)) delete document.components?.schemas?.[`${id}Input`];
  return document;
};

/** What fastify validates a request against, and what the OpenAPI document says of the route. */
export function toFastifySchema({
  id,
  summary,
  scope,
  params,
  query,
  body,
  response,
  rejections = [],
}: Route): FastifySchema {
  const success = response
    ? { 200: { description: 'Done', content: { 'application/json': { schema: response } } } }
    : { 204: z.null().describe('Done') };
  return {
    operationId: id,
    summary,
    security: [{ bearer: [scope] }],
    ...(params && { params }),
    ...(query && { querystring: query }),
    ...(body && { body }),
    response: { ...success, ...describeProblems(rejections) },
  };
}

function describeProblems(rejections: readonly RejectionCode[]): object {
  const codesByStatus = new Map<number | 'default', string[]>([
    [400, ['invalid-request']],
    [401, ['unauthenticated']],
    [403, ['not-allowed']],
    ['default', ['unavailable', 'internal']],
  ]);
  for (const code of rejections) {
    const [status] = REJECTIONS[code];
    codesByStatus.set(status, [...(codesByStatus.get(status) ?? []), code]);
  }
  const content = { 'application/problem+json': { schema: problemSchema } };
  return Object.fromEntries(
    [...codesByStatus].map(([status, codes]) => [status, { description: codes.join(', '), content }]),
  );
}
