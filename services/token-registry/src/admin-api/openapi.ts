import {
  eventSchema,
  personSchema,
  REJECTIONS,
  type RejectionCode,
  roleAssignmentSchema,
  tokenSchema,
} from '@stile/registry';
import { z } from 'zod';
import { API_PATH, problemSchema, type Route } from './route.ts';

/** Shapes that get a name, so that a generated client has one type for each. */
const NAMED: ReadonlyMap<unknown, string> = new Map<unknown, string>([
  [tokenSchema, 'Token'],
  [personSchema, 'Person'],
  [eventSchema, 'Event'],
  [roleAssignmentSchema, 'Appointment'],
  [problemSchema, 'Problem'],
]);

type JsonSchema = z.core.JSONSchema.JSONSchema;

/** As input, which leaves objects open, so that a later release can add a field to an answer. */
function schemaOf(schema: z.ZodType, defining?: unknown): JsonSchema {
  const { $schema: _dialect, ...json } = z.toJSONSchema(schema, {
    io: 'input',
    override({ zodSchema, jsonSchema }): void {
      if (jsonSchema.format === 'date-time') delete jsonSchema.pattern;
      const name = zodSchema === defining ? undefined : NAMED.get(zodSchema);
      if (name === undefined) return;
      for (const key of Object.keys(jsonSchema)) delete jsonSchema[key];
      jsonSchema.$ref = `#/components/schemas/${name}`;
    },
  });
  return json;
}

function parametersOf(place: 'path' | 'query', shape: z.ZodObject | undefined): object[] {
  const { properties = {}, required = [] } = shape ? schemaOf(shape) : ({} as JsonSchema);
  return Object.entries(properties).map(([name, schema]) => ({
    name,
    in: place,
    required: required.includes(name),
    schema,
  }));
}

function problemsOf(refusals: readonly RejectionCode[]): object {
  const codes = new Map<number | 'default', string[]>([
    [400, ['invalid-request']],
    [401, ['unauthenticated']],
    [403, ['not-allowed']],
    ['default', ['unavailable', 'internal']],
  ]);
  for (const code of refusals) codes.set(REJECTIONS[code][0], [...(codes.get(REJECTIONS[code][0]) ?? []), code]);
  const content = { 'application/problem+json': { schema: schemaOf(problemSchema) } };
  return Object.fromEntries([...codes].map(([status, some]) => [status, { description: some.join(', '), content }]));
}

function operationOf({ id, summary, scope, params, query, body, answer, refusals = [] }: Route): object {
  const json = (schema: z.ZodType): object => ({ 'application/json': { schema: schemaOf(schema) } });
  return {
    operationId: id,
    summary,
    security: [{ bearer: [scope] }],
    parameters: [...parametersOf('path', params), ...parametersOf('query', query)],
    ...(body && { requestBody: { required: true, content: json(body) } }),
    responses: {
      ...(answer ? { 200: { description: 'Done', content: json(answer) } } : { 204: { description: 'Done' } }),
      ...problemsOf(refusals),
    },
  };
}

export function openApiDocument(routes: readonly Route[], baseUrl: string): object {
  const paths: Record<string, object> = {};
  for (const route of routes) {
    const path = route.path.replace(/:(\w+)/g, '{$1}');
    paths[path] = { ...paths[path], [route.method.toLowerCase()]: operationOf(route) };
  }
  return {
    openapi: '3.1.0',
    info: { title: 'Stile admin API', version: '1' },
    servers: [{ url: baseUrl + API_PATH }],
    paths,
    components: {
      schemas: Object.fromEntries([...NAMED].map(([schema, name]) => [name, schemaOf(schema as z.ZodType, schema)])),
      securitySchemes: { bearer: { type: 'http', scheme: 'bearer', description: 'From `stile credentials create`.' } },
    },
  };
}
