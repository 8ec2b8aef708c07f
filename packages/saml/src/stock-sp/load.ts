// samlify and libxml2 are large, so they are loaded on first use, and most processes never load them.
import { readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

export type Samlify = typeof import('samlify');

const PROTOCOL_SCHEMA = 'saml-schema-protocol-2.0.xsd';

let loaded: Promise<Samlify> | undefined;

/** samlify, with the schema validator that it requires. That validator is process-wide, so load samlify only here. */
export function loadSamlify(): Promise<Samlify> {
  loaded ??= Promise.all([import('samlify'), createSchemaValidator()]).then(([imported, validate]) => {
    // Node gives a CommonJS module as the default export. tsx, which runs the tutorial's peers, unwraps it.
    const samlify: Samlify = imported.default ?? imported;
    samlify.setSchemaValidator({ validate: async (xml: string) => validate(xml) });
    return samlify;
  });
  return loaded;
}

/** The schemas come from samlify's own validator package. Its code is not used: it starts a thread for each message. */
async function createSchemaValidator(): Promise<(xml: string) => void> {
  const {
    ParseOption,
    XmlBufferInputProvider,
    XmlDocument,
    XsdValidator,
    xmlCleanupInputProvider,
    xmlRegisterInputProvider,
  } = await import('libxml2-wasm');
  const require = createRequire(import.meta.url);
  const folder = join(dirname(require.resolve('@authenio/samlify-xmllint-wasm')), 'schemas');
  const files = Object.fromEntries(readdirSync(folder).map((name) => [name, readFileSync(join(folder, name))]));
  xmlRegisterInputProvider(new XmlBufferInputProvider(files));
  const schema = XmlDocument.fromBuffer(readFileSync(join(folder, PROTOCOL_SCHEMA)));
  const compiled = { schema, validator: XsdValidator.fromDoc(schema) };
  xmlCleanupInputProvider();

  const option = ParseOption.XML_PARSE_NONET | ParseOption.XML_PARSE_NO_XXE;
  return (xml) => {
    const document = XmlDocument.fromString(xml, { option });
    try {
      // The validator points into the schema's document, so `compiled` keeps both from being collected.
      compiled.validator.validate(document);
    } finally {
      document.dispose();
    }
  };
}
