import { asset } from '@stile/pages';

export const STYLESHEET = asset(
  'demo',
  'css',
  `
.intro { max-width: 42rem; padding: 1rem .25rem; }
.intro h1 { font-size: clamp(1.75rem, 6vw, 2.25rem); }
.card > h2 { font-size: 1.125rem; }
h2 + p { margin-top: -.75rem; }
.columns { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(100%, 24rem), 1fr)); gap: 1rem; }
a.choice { color: inherit; text-decoration: none; }
.tours { grid-template-columns: repeat(auto-fit, minmax(min(100%, 17rem), 1fr)); }
.tours .choice { height: 100%; }
.accounts { list-style: none; }
.accounts > li { display: flex; flex-wrap: wrap; justify-content: space-between; align-items: center; gap: .75rem; padding-top: 1rem; border-top: 1px solid var(--line); }
.accounts > li > .stack { flex: 1 1 15rem; gap: .625rem; }
.levels { display: grid; grid-template-columns: repeat(auto-fit, minmax(5.5rem, 1fr)); gap: .5rem; list-style: none; }
.levels .button { padding-inline: .25rem; }
.outcome h1 { font-size: 1.375rem; }
.outcome h2 { margin-top: .5rem; font-size: .9375rem; }
.outcome .facts { font-size: .875rem; }
@media (min-width: 30rem) { .outcome .facts { grid-template-columns: fit-content(50%) minmax(0, 1fr); } }
.timeline { list-style: none; }
.timeline li { position: relative; margin-left: .375rem; padding: 0 0 1rem 1.375rem; border-left: 2px solid var(--line); }
.timeline li:last-child { padding-bottom: 0; border-color: transparent; }
.timeline li::before {
  position: absolute; top: 0; left: -.6875rem; width: 1.25rem; height: 1.25rem; border: .25rem solid var(--card);
  border-radius: 50%; background: var(--accent); content: "";
}
.timeline li.failure::before { background: var(--caution); }
.timeline summary { display: flex; flex-wrap: wrap; justify-content: space-between; gap: 0 .75rem; padding: 0; line-height: 1.25rem; }
.timeline summary:hover strong { text-decoration: underline; }
.timeline summary strong { font-size: .9375rem; }
.timeline summary span:last-child { flex-basis: 100%; color: var(--text); }
.timeline time { font-variant-numeric: tabular-nums; }
.timeline summary code { padding: .125rem .375rem; border-radius: .375rem; background: var(--sunken); white-space: nowrap; }
.message > summary { font-weight: 600; }
.source { margin: .75rem 0 0; padding: 1rem; border-radius: .75rem; background: var(--sunken); font: .75rem/1.6 var(--mono); white-space: pre-wrap; word-break: break-all; }
.source b { color: var(--accent); font-weight: 600; }
.source i { color: var(--muted); font-style: normal; }
`,
);
