import { asset } from '@stile/pages';

/** Goes after the gateway's stylesheet, whose colours it uses. */
export const STYLESHEET = asset(
  'portal',
  'css',
  `
.bar { display: flex; flex-wrap: wrap; align-items: center; gap: .25rem 1rem; padding: 0 .25rem; border-bottom: 1px solid var(--line); }
.bar ul { display: flex; gap: 1.25rem; margin-right: auto; list-style: none; }
.bar li a { display: block; min-width: var(--target); text-align: center; margin-bottom: -1px; padding: .625rem 0; border-bottom: 2px solid transparent; color: var(--muted); font-weight: 600; text-decoration: none; white-space: nowrap; }
.bar li a:hover, .bar li a[aria-current] { border-color: var(--accent); color: var(--text); }
.who { max-width: 16rem; overflow: hidden; text-overflow: ellipsis; white-space: nowrap; }
.link { padding: .5rem 0; border: 0; background: none; color: var(--accent); font-size: .875rem; text-decoration: underline; text-underline-offset: .2em; cursor: pointer; }
.columns { display: grid; grid-template-columns: minmax(0, 1fr); gap: 1rem; align-items: start; }
.step, .success:has(+ .step) { justify-self: center; width: 100%; max-width: 30rem; }
.title { font-size: 1.25rem; line-height: 1.25; letter-spacing: -.01em; }
h3 { display: flex; flex-wrap: wrap; align-items: center; justify-content: space-between; gap: .25rem .75rem; margin: 0; font-size: 1rem; }
hr { width: 100%; margin: .25rem 0; border: 0; border-top: 1px solid var(--line); }
a.choice, a.choice:hover { color: inherit; text-decoration: none; }
.way { gap: .75rem; padding: 1rem; border: 1px solid var(--line); border-radius: .75rem; }
.way.item { flex-wrap: wrap; }
.way .item-text { flex-basis: 9rem; }
.notes::first-letter { text-transform: uppercase; }
.tags { display: flex; flex-wrap: wrap; gap: .25rem; margin-top: .375rem; }
.tag { padding: .0625rem .5rem; border: 1px solid var(--line); border-radius: 1rem; color: var(--muted); font-size: .8125rem; font-weight: 600; }
.tag.good, .notice.success { border-color: transparent; background: var(--accent-soft); color: var(--accent); }
.tag.caution { border-color: transparent; background: var(--caution-soft); color: var(--caution); }
.tag.bad { border-color: transparent; background: var(--danger-soft); color: var(--danger); }
.notice.success { border: 1px solid; font-weight: 600; }
.button.danger { color: var(--danger); }
.button.danger:hover { border-color: var(--danger); background: var(--danger-soft); }
.row { display: flex; flex-wrap: wrap; gap: .5rem; }
.row .button { width: auto; padding: .6875rem .875rem; font-size: .875rem; }
.inline { display: flex; flex-wrap: wrap; align-items: end; gap: .625rem; }
.inline .field { flex: 1 1 14rem; }
.inline .button { width: auto; padding-block: .625rem; }
.field { grid-template-columns: minmax(0, 1fr); }
.field select { width: 100%; padding: .6875rem .625rem; border: 1px solid var(--edge); border-radius: .625rem; background: var(--card); color: inherit; font: inherit; }
.field .mono { font-family: var(--mono); letter-spacing: .08em; text-transform: uppercase; }
.field .capitals { text-transform: uppercase; }
.field .keyed { font-family: var(--mono); }
.again { justify-self: center; }
.tick { display: flex; min-height: var(--target); gap: .75rem; font-weight: 400; }
.tick input { flex: none; width: 1.5rem; height: 1.5rem; margin: 0; accent-color: var(--accent); }
.registration { padding: .75rem .25rem; border-radius: .625rem; background: var(--sunken); font: 600 clamp(1.375rem, 7vw, 2rem) var(--mono); letter-spacing: .12em; text-align: center; user-select: all; }
.secret { font-size: 1rem; user-select: all; }
.qr { max-width: 100%; height: auto; }
.recovery-codes { display: grid; justify-content: center; margin: 0; font-size: 1.125rem; list-style: none; }
.history { display: grid; list-style: none; }
.history li { position: relative; display: grid; margin-left: .25rem; padding: 0 0 1rem 1.125rem; border-left: 1px solid var(--line); line-height: 1.4; }
.history li:last-child { padding-bottom: 0; border-color: transparent; }
.history li::before { position: absolute; top: .4rem; left: -.3125rem; width: .5625rem; height: .5625rem; border-radius: 50%; background: var(--accent); content: ""; }
.history strong { font-weight: 600; }
.remark { justify-self: start; margin-top: .25rem; padding: .25rem .5rem; border-radius: .375rem; background: var(--sunken); }
@media (min-width: 52rem) {
  .columns { grid-template-columns: minmax(0, 3fr) minmax(0, 2fr); }
  .columns.reversed { grid-template-columns: minmax(0, 2fr) minmax(0, 3fr); }
}
@media (max-width: 36rem) { .who { display: none; } }
@media print { header, .bar, .button { display: none; } }`,
);
