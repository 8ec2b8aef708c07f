import { quote, SamlError } from '../errors.ts';
import { bounded, boundedList, defined, MAX_ID_LENGTH, readSubjectNameId } from '../message.ts';
import { BINDING, NS } from '../names.ts';
import type { AuthnRequest, Comparison, NameId, Scoping } from '../types.ts';
import type { Element } from '../xml/nodes.ts';
import { children, elementsIn, isNamed, optionalChild } from '../xml/tree.ts';
import {
  booleanAttribute,
  countAttribute,
  readToken,
  required,
  stringAttribute,
  tokenAttribute,
} from '../xml/values.ts';

const COMPARISONS: readonly Comparison[] = ['exact', 'minimum', 'better', 'maximum'];
/** ADFS puts the whole query of its own login into its ACS URL. */
const MAX_URL_LENGTH = 16_384;

type Fields = Omit<AuthnRequest, 'issuer' | 'issueInstant' | 'relayState'>;

/** What a verified AuthnRequest asks for. */
export function readRequestFields(root: Element): Fields {
  checkBinding(root);
  const context = demand(root, NS.protocol, 'RequestedAuthnContext');
  const subject = demand(root, NS.assertion, 'Subject');
  const policy = demand(root, NS.protocol, 'NameIDPolicy');
  const scoping = demand(root, NS.protocol, 'Scoping');
  return {
    ...readBasics(root),
    acsIndex: countAttribute(root, 'AssertionConsumerServiceIndex'),
    requestedContext: context && readContext(context),
    subject: subject && readSubject(subject),
    nameIdPolicy:
      policy &&
      defined({
        format: bounded('Format', tokenAttribute(policy, 'Format') || undefined),
        spNameQualifier: bounded('SPNameQualifier', stringAttribute(policy, 'SPNameQualifier') || undefined),
      }),
    scoping: scoping && readScoping(scoping),
  };
}

/** Without ProtocolBinding, the ACS index, Comparison, NameIDPolicy and Scoping. A Subject is its NameID's text, or none. */
export function readBareFields(root: Element): Fields {
  const context = demand(root, NS.protocol, 'RequestedAuthnContext');
  const nameId = optionalChild(optionalChild(root, NS.assertion, 'Subject'), NS.assertion, 'NameID');
  const value = nameId && bounded("The Subject's NameID", readToken(nameId));
  return {
    ...readBasics(root),
    requestedContext: context && { classes: urisIn(context, NS.assertion, 'AuthnContextClassRef') },
    subject: value ? { value } : undefined,
  };
}

function readBasics(root: Element): Pick<Fields, 'id' | 'acsUrl' | 'forceAuthn' | 'isPassive'> {
  return {
    id: bounded('ID', required(tokenAttribute, root, 'ID'), MAX_ID_LENGTH),
    acsUrl: bounded('The ACS URL', tokenAttribute(root, 'AssertionConsumerServiceURL') || undefined, MAX_URL_LENGTH),
    forceAuthn: booleanAttribute(root, 'ForceAuthn') ?? false,
    isPassive: booleanAttribute(root, 'IsPassive') ?? false,
  };
}

/** Skipping a demand that was put in the wrong namespace would give the service less than it thinks it asked for. */
function demand(root: Element, namespace: string, name: string): Element | undefined {
  if (elementsIn(root).some((child) => child.localName === name && !isNamed(child, namespace, name))) {
    throw new SamlError('namespace-mismatch', `${name} is in the wrong namespace. Put it in ${namespace}.`);
  }
  return optionalChild(root, namespace, name);
}

function checkBinding(root: Element): void {
  const binding = tokenAttribute(root, 'ProtocolBinding');
  if (!binding || binding === BINDING.post) return;
  throw new SamlError(
    'binding-unsupported',
    `The request asks for its answer by ${quote(binding)}. Set ProtocolBinding to ${BINDING.post}, or leave it out.`,
  );
}

function readContext(context: Element): AuthnRequest['requestedContext'] {
  const named = tokenAttribute(context, 'Comparison');
  const comparison = COMPARISONS.find((known) => known === named);
  if (named !== undefined && comparison === undefined) {
    throw new SamlError('comparison-invalid', `Comparison is ${quote(named)}. Use one of ${COMPARISONS.join(', ')}.`);
  }
  return defined({ comparison, classes: urisIn(context, NS.assertion, 'AuthnContextClassRef') });
}

function readSubject(subject: Element): NameId | undefined {
  const element = demand(subject, NS.assertion, 'NameID');
  if (optionalChild(subject, NS.assertion, 'EncryptedID') ?? optionalChild(subject, NS.assertion, 'BaseID')) {
    throw new SamlError(
      'subject-unsupported',
      "The request's Subject is an EncryptedID or BaseID. Send a plain NameID.",
    );
  }
  const nameId = element && readSubjectNameId(element);
  for (const part of Object.values(nameId ?? {})) bounded("The Subject's NameID", part as string);
  return nameId;
}

function readScoping(scoping: Element): Scoping {
  const list = optionalChild(scoping, NS.protocol, 'IDPList');
  const getComplete = optionalChild(list, NS.protocol, 'GetComplete');
  return defined({
    proxyCount: countAttribute(scoping, 'ProxyCount'),
    idpList: boundedList(children(list, NS.protocol, 'IDPEntry')).map((entry) =>
      defined({
        providerId: bounded('ProviderID', required(tokenAttribute, entry, 'ProviderID')),
        name: bounded('Name', stringAttribute(entry, 'Name')),
        location: bounded('Loc', tokenAttribute(entry, 'Loc')),
      }),
    ),
    getComplete: getComplete && bounded('GetComplete', readToken(getComplete)),
    requesterIds: urisIn(scoping, NS.protocol, 'RequesterID'),
  });
}

function urisIn(parent: Element, namespace: string, name: string): string[] {
  return boundedList(children(parent, namespace, name)).map((element) => bounded(name, readToken(element)));
}
