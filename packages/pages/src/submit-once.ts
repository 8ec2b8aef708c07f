import { inlineScript, type Script } from './headers.ts';
import { html } from './html.ts';

/**
 * Blocks every form of a page while one of them is being sent. Other scripts post through its `submitOnce`, which
 * calls the prototype's method because a field named "submit" would hide the form's own.
 *
 * Buttons get `aria-disabled` and not `disabled`, which would drop the pressed button's name from the form. The block
 * ends when the browser returns to the page or reports that the load was stopped. Not every browser reports that, so
 * it also ends after a time, which is longer for a page that posts to a service: a second POST can fail there.
 */
export const SUBMIT_ONCE: Script = inlineScript(html`let submitOnce; {
  let timer;
  const mark = (pressed, isBusy) => {
    clearTimeout(timer);
    timer = isBusy && setTimeout(release, (pressed?.dataset.blockSeconds ?? 10) * 1000);
    for (const button of document.querySelectorAll('form[method=post] button')) {
      button[isBusy ? 'setAttribute' : 'removeAttribute']('aria-disabled', true);
      button.classList.toggle('busy', button === pressed);
    }
  };
  const release = () => mark();
  submitOnce = (button) => {
    HTMLFormElement.prototype.submit.call(button.form);
    mark(button, true);
  };
  addEventListener('submit', (event) => {
    if (!timer || !event.target.matches('[method=post]')) return;
    event.preventDefault();
    event.stopPropagation();
  }, true);
  addEventListener('submit', (event) => {
    if (!event.defaultPrevented && event.target.matches('[method=post]')) mark(event.submitter, true);
  });
  addEventListener('pageshow', (event) => event.persisted && release());
  window.navigation?.addEventListener('navigateerror', release);
}`);
