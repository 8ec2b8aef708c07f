function wait(minutes: number): string {
  if (minutes > 90) return `${Math.ceil(minutes / 60)} hours`;
  return minutes > 1 ? `${minutes} minutes` : 'a minute';
}

/** For adding and vetting a token that gets its code by text message, or that a provider checks. */
export const externalEn = {
  sentCode: {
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
  provider: {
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
