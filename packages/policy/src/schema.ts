import type {
  AcsEndpoint,
  Federation,
  Institution,
  Level,
  NamedLevel,
  ServiceRules,
  UpstreamCredit,
} from '@stile/assurance';
import { ACTIVATIONS } from '@stile/assurance';
import { field } from '@stile/runtime';
import { isWebUrl } from '@stile/saml';
import { z } from 'zod';
import { attestationSchema, type WrittenAttestation } from './attestation.ts';
import { federationSchema } from './federation/schema.ts';
import { INSTITUTION, institution, levelIn, type Names, rememberFor, shorthand, table, uri } from './fields.ts';
import {
  aliasesSchema,
  levelsSchema,
  tokenLevelsSchema,
  type WrittenAliases,
  type WrittenTokenLevels,
} from './levels.ts';
import { ruleFields, toRules } from './rules-schema.ts';

const { flag, list, mapping, matching, scalar, text, wholeNumber } = field;

export interface WrittenServiceProvider {
  readonly metadata?: string;
  readonly entityId?: string;
  readonly acs?: readonly AcsEndpoint[];
  readonly certificates?: readonly string[];
  readonly encryptionCertificate?: string;
  readonly secondFactorOnly?: { readonly subjects: readonly string[] };
  readonly rules: ServiceRules;
}

export interface WrittenPolicy {
  readonly federations: readonly Federation[];
  readonly aliases: WrittenAliases;
  readonly tokenLevels: WrittenTokenLevels;
  readonly selfAssertedLevel?: Level;
  readonly attestation?: WrittenAttestation;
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

const inList = (value: unknown): unknown => (value instanceof Object && !Array.isArray(value) ? [value] : value);

const endpoints = z.preprocess(inList, list(shorthand('url', endpoint), 1)).refine((all) => {
  const indexes = all.flatMap(({ index }) => index ?? []);
  return new Set(indexes).size === indexes.length;
}, 'uses an index twice. Give each endpoint its own.');

export function serviceProviderSchema(levels: readonly NamedLevel[]): z.ZodType<WrittenServiceProvider> {
  return mapping({
    metadata: matching(
      /^(?!https?:\/\/)./i,
      "is not a file. Save the SP's metadata and name that file, or list a signed aggregate under federations.",
    ).optional(),
    entityId: uri.optional(),
    acs: endpoints.optional(),
    certificates: list(text).optional(),
    name: shorthand('en', table(LANGUAGE, text)).optional(),
    ...ruleFields(levels),
    encryptionCertificate: text.optional(),
    secondFactorOnly: mapping({ subjects: list(text, 1) }).optional(),
  }).transform(
    ({ metadata, entityId, acs, certificates, encryptionCertificate, secondFactorOnly, name, ...rules }) => ({
      metadata,
      entityId,
      acs,
      certificates,
      encryptionCertificate,
      secondFactorOnly,
      rules: { ...toRules(rules), ...(name && { names: name }) },
    }),
  );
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
export function policySchema(levels: readonly NamedLevel[], hasFederations: boolean): z.ZodType<WrittenPolicy> {
  const institutionRules = mapping({
    rememberSecondFactor: rememberFor.optional(),
    tokenLimit: wholeNumber(0, 100).optional(),
    activation: list(field.oneOf(ACTIVATIONS), 1).optional(),
  }).transform(({ rememberSecondFactor, tokenLimit, activation }) => ({
    ...(rememberSecondFactor !== undefined && { rememberSeconds: rememberSecondFactor }),
    ...(tokenLimit !== undefined && { tokenLimit }),
    ...(activation && { activation: ACTIVATIONS.filter((way) => activation.includes(way)) }),
  }));
  const serviceProviders = z.array(serviceProviderSchema(levels));
  return mapping({
    serviceProviders: hasFederations ? serviceProviders.nullish() : serviceProviders,
    federations: z.array(federationSchema(levels)).default([]),
    levels: levelsSchema,
    aliases: aliasesSchema(levels),
    tokenLevels: tokenLevelsSchema(levels),
    selfAssertedLevel: levelIn(levels).optional(),
    attestation: attestationSchema(levels).optional(),
    institutions: table(INSTITUTION_OR_OTHERS, institutionRules).default({}),
    upstreamCredit: z.array(upstreamCreditSchema(levels)).default([]),
  });
}
