import { buildSchema, type EventType } from './catalogue.ts';

/** Each earlier version of an event, by the fields that it lacks. */
const ADDED_SINCE: readonly (readonly [EventType, readonly string[]])[] = [
  ['TokenUsageRecorded', ['gaps', 'rewoundTo']],
];

/** As JSON. They ship with the build, so that nothing in the log can redefine them. */
export function formerSchemas(): string[] {
  return ADDED_SINCE.map(([type, added]) => {
    const schema = buildSchema(type) as { readonly fields: readonly { readonly name: string }[] };
    return JSON.stringify({ ...schema, fields: schema.fields.filter(({ name }) => !added.includes(name)) });
  });
}
