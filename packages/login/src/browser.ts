// What passes through the user's browser, without any type of the HTTP server.

/** A request that the browser brings from a service or an upstream. */
export interface BrowserMessage {
  readonly method: string;
  /** As it was sent, since a signature may cover its octets. */
  readonly rawQuery: string;
  /** Both throw if the parameter is repeated. */
  query(name: string): string | undefined;
  form(name: string): string | undefined;
}

/** How the browser is to carry a message to another site. */
export type Navigation =
  | { readonly kind: 'redirect'; readonly url: string }
  | { readonly kind: 'post'; readonly url: string; readonly fields: Readonly<Record<string, string>> };
