import type { Catalogue } from '@stile/pages';
import type { TypedCodeMessages } from '../messages.ts';

export const messages: Catalogue<TypedCodeMessages> = {
  en: {
    offer: 'A six-digit code from an app on your phone.',
    login: { lead: 'This login needs a second step. Open your authenticator app and enter the code it shows.' },
    enrolment: {
      title: 'Add an authenticator app',
      lead: 'Scan this QR code with the app, then enter the code that it shows.',
    },
    vetting: 'Ask the user for the code that their app shows now.',
    field: 'Code from the app',
    problems: {
      malformed: 'That does not look like a code. Enter its six digits, and nothing else.',
      wrong: 'That code is not right. Check it, and check the clock of the phone.',
      replayed: 'That code, or a newer one, has already been used. Wait for a new code and enter that.',
    },
  },
  nl: {
    offer: 'Een code van zes cijfers uit een app op je telefoon.',
    login: {
      lead: 'Voor deze login is een tweede stap nodig. Open je authenticator-app en vul de code in die je daar ziet.',
    },
    enrolment: {
      title: 'Authenticator-app toevoegen',
      lead: 'Scan deze QR-code met de app en vul de code in die de app toont.',
    },
    vetting: 'Vraag de gebruiker om de code die de app nu toont.',
    field: 'Code uit de app',
    problems: {
      malformed: 'Dat lijkt niet op een code. Vul alleen de zes cijfers in.',
      wrong: 'Die code klopt niet. Controleer de code, en de klok van de telefoon.',
      replayed: 'Die code, of een nieuwere, is al gebruikt. Wacht op een nieuwe code en vul die in.',
    },
  },
};
