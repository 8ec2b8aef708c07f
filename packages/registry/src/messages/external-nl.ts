import type { externalEn } from './external-en.ts';

function wait(minutes: number): string {
  if (minutes > 90) return `${Math.ceil(minutes / 60)} uur`;
  return minutes > 1 ? `${minutes} minuten` : 'een minuut';
}

export const externalNl: typeof externalEn = {
  sentCode: {
    title: 'Telefoon toevoegen',
    lead: 'We sturen een code per sms, om te controleren dat de telefoon van jou is.',
    number: 'Mobiel nummer',
    numberHint: 'Met de landcode, zoals +31\u00A06\u00A012345678.',
    send: 'Code versturen',
    codeTitle: 'Vul de code in',
    sentTo: (number) => `We hebben een code gestuurd naar ${number}. Het kan een minuut duren voor die er is.`,
    code: 'Code uit de sms',
    resend: 'Geen sms? Opnieuw versturen',
    deskSend: 'Stuur een code naar de telefoon, die de gebruiker bij zich moet hebben.',
    deskAsk: 'Laat de gebruiker de code op de telefoon tonen.',
    problems: {
      number: 'Dat is geen internationaal nummer. Begin met + en de landcode, zoals +31\u00A06\u00A012345678.',
      prefix: (prefixes) => `We kunnen alleen sturen naar nummers die beginnen met ${prefixes}.`,
      duplicate: 'Dat nummer heb je al toegevoegd.',
      malformed: 'Dat lijkt niet op de code. Vul de acht letters en cijfers in.',
      wrong: 'Die code klopt niet. Kijk in de laatste sms.',
      expired: 'De code is verlopen. Verstuur een nieuwe.',
      limited: (minutes) => `Er zijn te veel berichten verstuurd. Probeer het over ${wait(minutes)} opnieuw.`,
      unavailable: 'De sms kon niet worden verstuurd. Controleer het nummer en probeer het zo nog eens.',
    },
  },
  provider: {
    title: (name) => `${name} toevoegen`,
    lead: (name) => `${name} leidt je door de volgende stappen, en brengt je daarna hier terug.`,
    go: (name) => `Verder naar ${name}`,
    deskLead: (name) => `Laat de gebruiker op deze computer bevestigen met ${name}.`,
    problems: {
      cancelled: (name) => `De stap bij ${name} is geannuleerd. Er is niets gewijzigd.`,
      failed: (name) =>
        `${name} heeft het token niet bevestigd. Probeer het opnieuw. Blijft het zo, vraag het dan je helpdesk.`,
      duplicate: (name) => `Dit token van ${name} heb je al toegevoegd.`,
      other: (name) => `${name} bevestigde een ander token dan het geregistreerde.`,
    },
  },
};
