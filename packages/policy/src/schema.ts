import {
  type AcsEndpoint,
  type Institution,
  type Level,
  type NamedLevel,
  SERVICE_PROVIDER_DEFAULTS,
  type ServiceProvider,
  type UpstreamCredit,
} from '@stile/assurance';
import { field } from '@stile/runtime';
import { isWebUrl } from '@stile/saml';
import { z } from 'zod';
import { INSTITUTION, institution, levelIn, type Names, rememberFor, shorthand, table, uri } from './fields.ts';
import {
  aliasesSchema,
  levelsSchema,
  tokenLevelsSchema,
  type WrittenAliases,
  type WrittenTokenLevels,
} from './levels.ts';

const { flag, list, mapping, matching, oneOf, scalar, text, wholeNumber } = field;

export interface WrittenServiceProvider
  extends Pick<
    ServiceProvider,
    'minimumLevel' | 'institutions' | 'answerWith' | 'nameIdPolicy' | 'sign' | 'attributes'
  > {
  readonly metadata?: string;
  readonly entityId?: string;
  readonly acs?: readonly AcsEndpoint[];
  readonly certificates?: readonly string[];
  readonly name?: Readonly<Record<string, string>>;
  readonly encrypt: boolean;
  readonly encryptionCertificate?: string;
  readonly rememberSecondFactor: number;
}

export interface WrittenPolicy {
  readonly aliases: WrittenAliases;
  readonly tokenLevels: WrittenTokenLevels;
  readonly selfAssertedLevel?: Level;
  readonly institutions: Readonly<Record<string, Institution>>;
  readonly upstreamCredit: readonly UpstreamCredit[];
}

const LANGUAGE: Names = {
  read: (tag) => (/^[a-z]{2,3}([-_][a-z\d]{1,8})*$/i.test(tag) ? tag.toLowerCase().replaceAll('_', '-') : undefined),
  complaint: 'is not a language tag. Write one such as en or nl.',
};

const INSTITUTION_OR_OTHERS: Names = { ...INSTITUTION, read: (name) => (name === '*' ? name : INSTITUTION.read(name)) };

const endpoint = mapping({
  url: scalar((url) => (isWebUrl(url) ? url : undefined), 'is not a web address. Write it in full, with https://.'),
  index: wholeNumber(0, 65_535).optional(),
  isDefault: flag.optional(),
});

const endpoints = list(shorthand('url', endpoint), 1).refine((all) => {
  const indexes = all.flatMap(({ index }) => index ?? []);
  return new Set(indexes).size === indexes.length;
}, 'uses an index twice. Give each endpoint its own.');

export function serviceProviderSchema(levels: readonly NamedLevel[]): z.ZodType<WrittenServiceProvider> {
  const defaults = SERVICE_PROVIDER_DEFAULTS;
  return mapping({
    metadata: matching(/^(?!https?:\/\/)./i, "is not a file. Save the SP's metadata, and name that file.").optional(),
    entityId: uri.optional(),
    acs: endpoints.optional(),
    certificates: list(text).optional(),
    name: shorthand('en', table(LANGUAGE, text)).optional(),
    minimumLevel: levelIn(levels).default(defaults.minimumLevel),
    institutions: table(INSTITUTION, levelIn(levels)).default({}),
    answerWith: oneOf(['reached', 'requested']).default(defaults.answerWith),
    nameIdPolicy: oneOf(['honour', 'ignore']).default(defaults.nameIdPolicy),
    sign: oneOf(['both', 'response', 'assertion']).default(defaults.sign),
    encrypt: flag.default(false),
    encryptionCertificate: text.optional(),
    attributes: list(text).optional(),
    rememberSecondFactor: rememberFor.default(defaults.rememberSeconds),
    secondFactorOnly: z.custom(() => false, 'is not built yet. Remove this service provider for now.').optional(),
  });
}

function upstreamCreditSchema(levels: readonly NamedLevel[]): z.ZodType<UpstreamCredit> {
  return mapping({
    class: uri,
    level: levelIn(levels),
    institutions: list(institution, 1).optional(),
    authorities: list(uri, 1).optional(),
  })
    .refine(
      ({ institutions, authorities }) => institutions !== undefined || authorities !== undefined,
      'would trust every IdP behind the upstream one. Name the institutions, the authorities, or both.',
    )
    .transform(({ class: classRef, ...rest }) => ({ classRef, ...rest }));
}

/** What a level is depends on the file's own `levels`, so those are read first. */
export function policySchema(levels: readonly NamedLevel[]): z.ZodType<WrittenPolicy> {
  const institutionRules = mapping({ rememberSecondFactor: rememberFor.optional() }).transform(
    ({ rememberSecondFactor }) => (rememberSecondFactor === undefined ? {} : { rememberSeconds: rememberSecondFactor }),
  );
  return mapping({
    serviceProviders: z.array(serviceProviderSchema(levels)),
    levels: levelsSchema,
    aliases: aliasesSchema(levels),
    tokenLevels: tokenLevelsSchema(levels),
    selfAssertedLevel: levelIn(levels).optional(),
    institutions: table(INSTITUTION_OR_OTHERS, institutionRules).default({}),
    upstreamCredit: z.array(upstreamCreditSchema(levels)).default([]),
  });
}
