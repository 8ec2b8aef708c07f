import type { AdminService, ApiScope, RejectionCode } from '@stile/registry';
import { z } from 'zod';

export const API_PATH = '/api/v1';

interface Description<Params, Query, Body> {
  readonly id: string;
  readonly method: 'GET' | 'POST' | 'DELETE';
  /** With `:name` for a parameter. */
  readonly path: string;
  readonly summary: string;
  readonly scope: ApiScope;
  readonly params?: Params;
  readonly query?: Query;
  readonly body?: Body;
  readonly rejections?: readonly RejectionCode[];
}

interface Input<Params = unknown, Query = unknown, Body = unknown> {
  readonly params: Params;
  readonly query: Query;
  readonly body: Body;
}

/** One definition gives a route its checks, its handler's types and its part of the OpenAPI document. */
export interface Route extends Description<z.ZodObject, z.ZodObject, z.ZodObject> {
  /** Without it, the status is 204. */
  readonly response?: z.ZodType;
  handle(admin: AdminService, input: Input): unknown;
}

export function route<
  Params extends z.ZodObject,
  Query extends z.ZodObject,
  Body extends z.ZodObject,
  Response = unknown,
>(
  description: Description<Params, Query, Body> & { readonly response?: z.ZodType<Response> },
  handle: (
    admin: AdminService,
    input: Input<z.output<Params>, z.output<Query>, z.output<Body>>,
  ) => NoInfer<Response | Promise<Response>>,
): Route {
  return { ...description, handle };
}

export const paging = {
  limit: z.coerce.number().int().min(1).max(500).default(100),
  after: z.string().max(500).optional().describe('The `next` of the page before.'),
};

export function paged<Item extends z.ZodType>(
  item: Item,
): z.ZodType<{ readonly items: readonly z.output<Item>[]; readonly total: number; readonly next: string | null }> {
  return z.object({
    items: z.array(item),
    total: z.int().describe('On all pages together.'),
    next: z.string().nullable().describe('Pass it as `after` for the next page. Null on the last.'),
  });
}

export const problemSchema = z.object({
  type: z.string(),
  title: z.string(),
  status: z.int(),
  code: z.string().describe('Stable, for programs.'),
  detail: z.string().describe('The cause and the remedy, for people.'),
});
