export { createKeys, generateKeyPairPem } from './create.ts';
export { type KeyPair, type KeyPairs, loadCertificates, loadKeyPairs, loadSecret } from './load.ts';
export {
  initialKeyFiles,
  KEY_PAIR_NAMES,
  type KeyPairName,
  keyFiles,
  keyPairFiles,
  SECRET_NAMES,
  type SecretName,
} from './names.ts';
export { parseCertificates, readCertificateFile, withoutIssuers } from './pem.ts';
