import { type Frame, form, type Html, html, icon, layout, type Page, type Script } from '@stile/pages';
import { TEXT } from '@stile/registry';
import { STYLESHEET } from './styles.ts';

/** What every page knows of someone who is logged in. */
export interface Shell {
  readonly frame: Frame;
  readonly csrf: string;
  readonly name: string;
  readonly path: string;
  readonly hasDesk: boolean;
  readonly hasRoles: boolean;
  /** The message that confirms what the user just did. */
  readonly done: string | undefined;
}

interface PageContent {
  readonly title: string;
  readonly content: Html;
  readonly problem?: string | undefined;
  readonly script?: Script | undefined;
  /** A form of this page leads on to another site. */
  readonly postsElsewhere?: boolean;
}

export function buildHref({ frame }: Pick<Shell, 'frame'>, path: string): string {
  return frame.basePath + path;
}

export function postTo(shell: Shell, path: string, content: Html): Html {
  return form({ action: buildHref(shell, path), csrf: shell.csrf }, content);
}

function navigation(shell: Shell): Html {
  const text = TEXT[shell.frame.language].nav;
  const tabs = [
    { path: '/tokens', name: text.tokens },
    ...(shell.hasDesk ? [{ path: '/desk', name: text.desk }] : []),
    ...(shell.hasRoles ? [{ path: '/desk/roles', name: text.roles }] : []),
  ];
  const current = tabs.findLast(({ path }) => shell.path.startsWith(path));
  return html`<nav class="bar" aria-label="${text.label}">
    <ul>${tabs.map((tab) => html`<li><a href="${buildHref(shell, tab.path)}"${tab === current && html` aria-current="true"`}>${tab.name}</a></li>`)}</ul>
    <bdi class="who muted small">${shell.name}</bdi>
    ${postTo(shell, '/logout', html`<button class="link small" type="submit">${text.logOut}</button>`)}
  </nav>`;
}

export function page(shell: Shell, { title, content, problem, script, postsElsewhere }: PageContent): Page {
  const done = shell.done && html`<p class="notice success" role="status">${icon('check')}${shell.done}</p>`;
  return layout(shell.frame, {
    title: problem ? `${TEXT[shell.frame.language].errorPrefix}: ${title}` : title,
    content: html`${navigation(shell)}${done}${content}`,
    shape: 'wide',
    stylesheet: STYLESHEET,
    script,
    postsElsewhere,
  });
}

/** A page that asks one thing. */
export function stepPage(shell: Shell, step: PageContent): Page {
  return page(shell, {
    ...step,
    content: html`<div class="card stack step"><h1>${step.title}</h1>${step.content}</div>`,
  });
}
