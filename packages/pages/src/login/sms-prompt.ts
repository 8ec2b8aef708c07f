import { formatWait } from '../format.ts';
import { type Content, html } from '../html.ts';
import { MESSAGES } from '../messages/index.ts';
import type { Frame, Language, Page, SmsPromptView } from '../views.ts';
import { promptPage } from './code-prompt.ts';

function troubleOf({ delivery, resendSeconds = 0, nextSend }: SmsPromptView, language: Language): string | undefined {
  const text = MESSAGES[language].sms;
  if (delivery === 'sent' || delivery === 'resent') return undefined;
  if (nextSend === undefined) return text.exhausted;
  if (resendSeconds > 0) return text.limited(formatWait(resendSeconds, language));
  return delivery === 'failed' ? text.failed : undefined;
}

function sendButton({ delivery, takesCode, nextSend, resendSeconds = 0 }: SmsPromptView, language: Language): Content {
  const text = MESSAGES[language].sms;
  const first = delivery === 'none' ? text.send : text.retry;
  const isAdvised = !takesCode && resendSeconds <= 0;
  return (
    nextSend !== undefined &&
    html`<button class="button${isAdvised && ' primary'}" type="submit" name="resend" value="${nextSend}" formnovalidate>${takesCode ? text.resend : first}</button>`
  );
}

export function smsPromptPage(frame: Frame, view: SmsPromptView): Page {
  const { sms: text, prompt } = MESSAGES[frame.language];
  return promptPage(frame, view, {
    ...(view.takesCode
      ? { title: text.title, lead: text.lead, field: { label: prompt.field, kind: 'letters' } }
      : { title: text.unsentTitle, lead: text.unsentLead }),
    problems: text.problems,
    trouble: troubleOf(view, frame.language),
    news: view.delivery === 'resent' ? text.resent : undefined,
    button: sendButton(view, frame.language),
  });
}
