function wait(minutes: number): string {
  if (minutes > 90) return `${Math.ceil(minutes / 60)} hours`;
  return minutes > 1 ? `${minutes} minutes` : 'a minute';
}

/** For the types of token that an outside service takes part in. */
export const outsideEn = {
  sms: {
    offer: 'A code by text message to your mobile phone.',
    hint: (digits: string): string => `number ending in ${digits}`,
    title: 'Add a phone',
    lead: 'We send a code by text message, to check that the phone is yours.',
    number: 'Mobile number',
    numberHint: 'With the country code, such as +31\u00A06\u00A012345678.',
    send: 'Send a code',
    codeTitle: 'Enter the code',
    sentTo: (number: string): string => `We sent a code to ${number}. It can take a minute to arrive.`,
    code: 'Code from the text message',
    resend: 'No message? Send it again',
    deskSend: 'Send a code to the phone, which the user must have with them.',
    deskAsk: 'Let the user show you the code on their phone.',
    problems: {
      number:
        'That is not an international number. Start with + and the country code, such as +31\u00A06\u00A012345678.',
      prefix: (prefixes: string): string => `We can only send to numbers that start with ${prefixes}.`,
      duplicate: 'You have already added that number.',
      malformed: 'That does not look like the code. Enter its eight letters and digits.',
      wrong: 'That code is not right. Check the latest message.',
      expired: 'The code has expired. Send a new one.',
      limited: (minutes: number): string => `Too many messages were sent. Try again in ${wait(minutes)}.`,
      unavailable: 'The message could not be sent. Check the number, and try again in a moment.',
    },
  },
  yubikey: {
    offer: 'A USB key that types a code when you touch it.',
    hint: (serial: string): string => `serial number ${serial}`,
    title: 'Add a YubiKey',
    lead: 'Plug in the key, put the cursor in the last field, and briefly touch its button. The key types a code and sends it.',
    nameHint: 'To tell your tokens apart, such as “On my key ring”.',
    field: 'Code from the YubiKey',
    deskLead: 'Let the user plug their YubiKey into this computer and touch its button.',
    problems: {
      malformed: 'That is not a code from a YubiKey. Leave the field empty, and briefly touch the button of the key.',
      wrong: 'Yubico does not accept that code. Touch the key again. If it stays so, ask your helpdesk.',
      replayed: 'That code has already been used. Touch the key again.',
      otherKey: 'That is not the YubiKey that was registered. Compare the serial number.',
      duplicate: 'You have already added that YubiKey.',
      unavailable: 'We cannot check YubiKeys just now. Try again in a moment.',
    },
  },
  provider: {
    offer: 'You set it up on its own page, and then come back here.',
    title: (name: string): string => `Add ${name}`,
    lead: (name: string): string => `${name} takes you through the next steps, and then brings you back here.`,
    go: (name: string): string => `Continue to ${name}`,
    deskLead: (name: string): string => `Let the user confirm with ${name}, on this computer.`,
    problems: {
      cancelled: (name: string): string => `The step at ${name} was cancelled. Nothing was changed.`,
      failed: (name: string): string =>
        `${name} did not confirm the token. Try again. If it stays so, ask your helpdesk.`,
      duplicate: (name: string): string => `You have already added this token of ${name}.`,
      other: (name: string): string => `${name} confirmed another token than the one that was registered.`,
    },
  },
};
