import type { Catalogue } from '@stile/pages';
import type { TypedCodeMessages } from '../messages.ts';

export const messages: Catalogue<TypedCodeMessages> = {
  en: {
    offer: 'A USB key that types a code when you touch it.',
    hint: { atLogin: (digits) => `Serial number ending in ${digits}`, inPortal: (serial) => `serial number ${serial}` },
    login: {
      title: 'Use your YubiKey',
      lead: 'This login needs a second step. Plug in your YubiKey and touch it. It fills in the field for you.',
      field: 'Code from your YubiKey',
      problems: {
        malformed: 'That is not a code from a YubiKey. Select the field, and touch your key.',
        wrong: 'We could not confirm that code. Check that this is the YubiKey shown above, and touch it again.',
        replayed: 'That code has already been used. Touch your YubiKey for a new one.',
        unavailable:
          'The service that checks YubiKeys is not answering. You did nothing wrong. Touch your key again in a minute.',
      },
    },
    enrolment: {
      title: 'Add a YubiKey',
      lead: 'Plug in the key, put the cursor in the last field, and briefly touch its button. The key types a code and sends it.',
      nameHint: 'To tell your tokens apart, such as “On my key ring”.',
    },
    vetting: 'Let the user plug their YubiKey into this computer and touch its button.',
    field: 'Code from the YubiKey',
    problems: {
      malformed: 'That is not a code from a YubiKey. Leave the field empty, and briefly touch the button of the key.',
      wrong: 'Yubico does not accept that code. Touch the key again. If it stays so, ask your helpdesk.',
      replayed: 'That code has already been used. Touch the key again.',
      otherToken: 'That is not the YubiKey that was registered. Compare the serial number.',
      duplicate: 'You have already added that YubiKey.',
      unavailable: 'We cannot check YubiKeys just now. Try again in a moment.',
    },
  },
  nl: {
    offer: 'Een USB-sleutel die een code typt als je hem aanraakt.',
    hint: { atLogin: (digits) => `Serienummer eindigt op ${digits}`, inPortal: (serial) => `serienummer ${serial}` },
    login: {
      title: 'Gebruik je YubiKey',
      lead: 'Voor deze login is een tweede stap nodig. Sluit je YubiKey aan en raak hem aan. Hij vult het veld voor je in.',
      field: 'Code van je YubiKey',
      problems: {
        malformed: 'Dit is geen code van een YubiKey. Selecteer het veld en raak je YubiKey aan.',
        wrong:
          'We konden deze code niet bevestigen. Controleer of dit de YubiKey hierboven is, en raak hem opnieuw aan.',
        replayed: 'Deze code is al gebruikt. Raak je YubiKey aan voor een nieuwe.',
        unavailable:
          'De dienst die YubiKeys controleert, antwoordt niet. Dat ligt niet aan jou. Raak je YubiKey over een minuut opnieuw aan.',
      },
    },
    enrolment: {
      title: 'YubiKey toevoegen',
      lead: 'Sluit de sleutel aan, zet de cursor in het laatste veld en raak de knop kort aan. De sleutel typt een code en verstuurt die.',
      nameHint: 'Om je tokens uit elkaar te houden, zoals “Aan mijn sleutelbos”.',
    },
    vetting: 'Laat de gebruiker de YubiKey op deze computer aansluiten en de knop aanraken.',
    field: 'Code van de YubiKey',
    problems: {
      malformed: 'Dat is geen code van een YubiKey. Laat het veld leeg en raak de knop van de sleutel kort aan.',
      wrong: 'Yubico accepteert die code niet. Raak de sleutel opnieuw aan. Blijft het zo, vraag het dan je helpdesk.',
      replayed: 'Die code is al gebruikt. Raak de sleutel opnieuw aan.',
      otherToken: 'Dat is niet de YubiKey die is geregistreerd. Vergelijk het serienummer.',
      duplicate: 'Die YubiKey heb je al toegevoegd.',
      unavailable: 'We kunnen YubiKeys nu niet controleren. Probeer het zo nog eens.',
    },
  },
};
