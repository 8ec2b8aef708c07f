import { type Content, html } from '../html.ts';
import { MESSAGES } from '../messages/index.ts';
import type { Frame, Language, Page, SmsPromptView } from '../views.ts';
import { promptPage, type Variant } from './code-prompt.ts';

function deliveryProblem(view: SmsPromptView, language: Language): Pick<Variant, 'trouble' | 'countdown'> {
  const { delivery, resendSeconds: seconds = 0, nextSend } = view;
  const text = MESSAGES[language].sentCode;
  if (delivery === 'sent' || delivery === 'resent') return {};
  if (nextSend === undefined) return { trouble: text.exhausted };
  if (seconds > 0) return { countdown: { seconds, during: text.limited, after: text.limitOver } };
  return delivery === 'failed' ? { trouble: text.failed } : {};
}

function sendButton({ delivery, takesCode, nextSend, resendSeconds = 0 }: SmsPromptView, language: Language): Content {
  const text = MESSAGES[language].sentCode;
  const first = delivery === 'none' ? text.send : text.retry;
  const isAdvised = !takesCode && resendSeconds <= 0;
  return (
    nextSend !== undefined &&
    html`<button class="button${isAdvised && ' primary'}" type="submit" name="resend" value="${nextSend}" formnovalidate>${takesCode ? text.resend : first}</button>`
  );
}

export function smsPromptPage(frame: Frame, view: SmsPromptView): Page {
  const { sentCode: text, prompt } = MESSAGES[frame.language];
  return promptPage(frame, view, {
    ...(view.takesCode
      ? { title: text.title, lead: text.lead, field: { label: prompt.field, kind: 'letters' } }
      : { title: text.unsentTitle, lead: text.unsentLead }),
    problems: text.problems,
    ...deliveryProblem(view, frame.language),
    news: view.delivery === 'resent' ? text.resent : undefined,
    button: sendButton(view, frame.language),
  });
}
