import { hiddenField } from './components.ts';
import { inlineScript, type Script } from './headers.ts';
import { type Html, html } from './html.ts';
import { icon } from './icons.ts';
import { MESSAGES } from './messages/index.ts';
import type { Language } from './views.ts';

// It converts base64url itself, since the JSON methods of PublicKeyCredential are missing from browsers still in use.
/** Goes in the layout of a page that has a `passkeyButton`. */
export const PASSKEY_SCRIPT: Script = inlineScript(html`{
  const button = document.getElementById('passkey');
  const { form, dataset } = button;
  const say = (state) => {
    for (const note of form.querySelectorAll('[data-passkey]')) note.hidden = note.dataset.passkey !== state;
  };
  const bytes = (text) => Uint8Array.from(atob(text.replace(/-/g, '+').replace(/_/g, '/')), (c) => c.charCodeAt(0));
  const text = (buffer) =>
    btoa(String.fromCharCode(...new Uint8Array(buffer))).replace(/[+]/g, '-').replace(/[/]/g, '_').replace(/=/g, '');
  const ask = async () => {
    const publicKey = JSON.parse(dataset.options);
    publicKey.challenge = bytes(publicKey.challenge);
    for (const named of [].concat(publicKey.user || [], publicKey.allowCredentials || [], publicKey.excludeCredentials || [])) {
      named.id = bytes(named.id);
    }
    const { id, type, response: given } = await navigator.credentials[dataset.ceremony]({ publicKey });
    const response = given.getTransports ? { transports: given.getTransports() } : {};
    for (const name of ['clientDataJSON', 'attestationObject', 'authenticatorData', 'signature']) {
      if (given[name]) response[name] = text(given[name]);
    }
    return JSON.stringify({ id, rawId: id, type, response });
  };
  let busy = false;
  form.addEventListener('submit', async (event) => {
    if (event.submitter !== button) return;
    event.preventDefault();
    if (busy) return;
    busy = true;
    say('');
    try {
      form.elements.credential.value = await ask();
      submitOnce(button);
    } catch ({ name }) {
      const isKnown = name === 'InvalidStateError' && dataset.ceremony === 'create';
      say(isKnown ? 'duplicate' : name === 'NotAllowedError' || name === 'AbortError' ? 'dismissed' : 'failed');
    }
    busy = false;
  });
  if (window.PublicKeyCredential) {
    button.hidden = false;
    if (!document.querySelector('[autofocus]')) button.focus();
  } else say('unsupported');
}`);

export interface PasskeyButtonView {
  readonly ceremony: 'create' | 'get';
  /** As `@stile/factors` makes them. */
  readonly options: object;
  readonly label: string;
}

/** Goes in a form, as its first button. Once the browser has answered, the form is posted with the field `credential`. */
export function passkeyButton({ ceremony, options, label }: PasskeyButtonView, language: Language): Html {
  const text = MESSAGES[language].passkey.browser;
  const notes = (['unsupported', 'dismissed', 'duplicate', 'failed'] as const).map(
    (state) => html`<p class="notice" role="alert" data-passkey="${state}" hidden>${icon('alert')}${text[state]}</p>`,
  );
  return html`${hiddenField('credential', '')}${notes}
    <noscript><p class="notice">${icon('alert')}${text.noScript}</p></noscript>
    <button class="button primary" type="submit" id="passkey" data-ceremony="${ceremony}" data-options="${JSON.stringify(options)}" hidden>${label}</button>`;
}
