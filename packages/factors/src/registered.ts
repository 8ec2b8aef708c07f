// The built-in token types. To add one, give it a folder and a line here: see "Add a factor" in CONTRIBUTING.md.
export { sms } from './sms/index.ts';
export { totp } from './totp/index.ts';
export { webauthn } from './webauthn/index.ts';
export { yubikey } from './yubikey/index.ts';
