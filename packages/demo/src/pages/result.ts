import { badge, type Frame, facts, type Html, html, type Language, layout, type Page } from '@stile/pages';
import { LEVELS, type Level, toClassRef } from '../levels.ts';
import type { LoginEvent } from '../login-events.ts';
import { TEXT } from '../messages/index.ts';
import type { Answer } from '../saml/service-provider.ts';
import { STYLESHEET } from './styles.ts';
import { timeline } from './timeline.ts';
import { indentedXml } from './xml.ts';

export interface ResultView {
  readonly asked: Level;
  /** The least level that the policy allows at the demo service. */
  readonly floor: number;
  readonly requestXml: string;
  readonly answer: Answer;
  readonly events: readonly LoginEvent[];
}

function shortStatus({ status }: Answer): string {
  return status.map((code) => code.split(':').at(-1)).join(' / ');
}

/** The Response gives several causes one status, so the cause is taken from the log. */
function headline({ asked, floor, answer, events }: ResultView, language: Language): { title: string; lead: string } {
  const text = TEXT[language].result;
  const floorNote = floor > Number(asked) ? `${text.floor(asked, floor)} ` : '';
  if (answer.classRef !== undefined) {
    const reached = LEVELS.find((level) => toClassRef(level) === answer.classRef) ?? answer.classRef;
    return { title: text.granted(reached), lead: floorNote + text.grantedLead };
  }
  const refused = text.refused(String(Math.max(floor, Number(asked))));
  switch (events.find((event) => event.type === 'AuthenticationRefused')?.reason) {
    case 'no-token':
    case 'token-too-weak':
      return { title: refused, lead: floorNote + text.refusedLead };
    case 'token-disabled':
      return { title: refused, lead: floorNote + text.lockedLead };
    case 'cancelled':
      return { title: text.cancelled, lead: text.failedLead };
    case 'expired':
      return { title: text.expired, lead: `${text.expiredLead} ${text.failedLead}` };
    default:
      return { title: text.failed, lead: text.failedLead };
  }
}

function summary({ asked, answer }: ResultView, language: Language): Html {
  const text = TEXT[language].result;
  const rows = [
    [text.status, shortStatus(answer)],
    [text.message, answer.statusMessage],
    [text.asked, toClassRef(asked)],
    [text.reached, answer.classRef],
    ['NameID', answer.nameId],
  ];
  const attributes = answer.attributes.map(({ name, values }) => [name, values.join(', ')] as const);
  return html`${facts(rows.flatMap(([name, value]) => (value ? [[name, html`<code>${value}</code>`] as const] : [])))}
    ${attributes.length > 0 && html`<h2>${text.attributes}</h2>${facts(attributes)}`}`;
}

export function resultPage(frame: Frame, view: ResultView): Page {
  const { language } = frame;
  const { result: text, brand, level: levelName } = TEXT[language];
  const { title, lead } = headline(view, language);
  const levels = LEVELS.map(
    (level) => html`<li><a class="button" href="/login?level=${level}">${levelName(level)}</a></li>`,
  );
  const content = html`<div class="columns">
      <div class="card stack outcome">
        <div class="item">${view.answer.classRef ? badge('check') : badge('alert', 'caution')}<h1>${title}</h1></div>
        <p class="muted small">${lead}</p>
        ${summary(view, language)}
        <h2>${text.again}</h2>
        <ul class="levels">${levels}</ul>
        <a class="small" href="/">${text.restart}</a>
      </div>
      <section class="card stack">
        <h2>${text.timeline}</h2>
        <p class="muted small">${text.timelineLead}</p>
        ${timeline(view.events, language)}
      </section>
    </div>
    <div class="card stack">
      <details class="message"><summary>${text.request}</summary>${indentedXml(view.requestXml)}</details>
      <details class="message" open><summary>${text.response}</summary>${indentedXml(view.answer.xml)}</details>
    </div>`;
  return layout(frame, { title, brand, content, shape: 'wide', stylesheet: STYLESHEET });
}
