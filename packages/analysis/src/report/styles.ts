// The charts are boxes, not pictures, so their text keeps its size on a phone.
export const STYLES = `
:root {
  color-scheme: light dark;
  --page: #f3f6f5; --card: #fff; --line: #dbe3e0; --text: #14211e; --muted: #51615d; --accent: #0b7265;
  --caution: #80500a; --caution-soft: #fcf2de;
  --tone0: #a5d8ce; --tone1: #5ab5a6; --tone2: #12806f; --tone3: #073f38;
  --red: #d1493b; --amber: #e6a532; --blue: #3f7fc4; --violet: #8f66bd; --pink: #e597b8; --grey: #a3aeab;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #0d1413; --card: #17211f; --line: #2b3936; --text: #e8efed; --muted: #a0b1ac; --accent: #5ed3bf;
    --caution: #f0c272; --caution-soft: #332914;
    --tone0: #2a6157; --tone1: #2f9484; --tone2: #5ed3bf; --tone3: #c9f5ec;
    --red: #f0796c; --amber: #eab557; --blue: #6aa5e6; --violet: #b08cdc; --pink: #f2b9d1; --grey: #687773;
  }
}
* { box-sizing: border-box; print-color-adjust: exact; }
body {
  max-width: 74rem; margin: 0 auto; padding: clamp(1rem, 3vw, 2.25rem) clamp(.75rem, 3vw, 2rem);
  background: var(--page); color: var(--text); overflow-wrap: anywhere; font-variant-numeric: tabular-nums;
  font: 1rem/1.45 -apple-system, BlinkMacSystemFont, "Segoe UI", Roboto, Inter, "Noto Sans", system-ui, sans-serif;
}
h1, h2, p, dl, dd, ul { margin: 0; padding: 0; }
h1 { font-size: 1.75rem; letter-spacing: -.02em; }
h2 { font-size: 1.0625rem; }
header p, section > p, footer, dt, small { color: var(--muted); font-size: .875rem; }
footer { margin-top: 1.25rem; }
header .notice {
  margin-top: .75rem; padding: .5rem .875rem; border-radius: .5rem; background: var(--caution-soft); color: var(--caution);
}
main { display: grid; grid-template-columns: repeat(2, minmax(0, 1fr)); gap: 1rem; margin-top: 1.25rem; }
section, .totals div { padding: 1.125rem 1.25rem; border: 1px solid var(--line); border-radius: .75rem; background: var(--card); }
section { break-inside: avoid; }
section > p { margin-bottom: .875rem; }
.wide, .totals { grid-column: 1 / -1; }
.totals { display: grid; grid-template-columns: repeat(auto-fit, minmax(8.5rem, 1fr)); gap: 1rem; }
.totals div { padding-block: .75rem; }
.totals dd { font-size: 1.625rem; font-weight: 650; letter-spacing: -.02em; }
.legend { display: flex; flex-wrap: wrap; gap: .125rem 1rem; margin-bottom: 1rem; list-style: none; font-size: .8125rem; }
.legend i { display: inline-block; width: .75em; height: .75em; margin-right: .4em; border-radius: .2em; }
.plot { display: grid; grid-template-columns: auto minmax(0, 1fr); gap: .25rem .5rem; color: var(--muted); font-size: .75rem; }
.scale { display: flex; flex-direction: column; justify-content: space-between; margin-block: -.7em; text-align: right; white-space: nowrap; }
.columns {
  display: flex; justify-content: space-around; height: 12rem; border-bottom: 1px solid var(--line);
  background: linear-gradient(var(--line) 1px, transparent 0) 0 0 / 100% 50%;
}
.columns div { display: flex; flex: 1; flex-direction: column-reverse; align-items: center; }
.columns i { width: 78%; max-width: 4rem; }
.dates { display: flex; grid-column: 2; justify-content: space-between; white-space: nowrap; }
.bars { display: grid; gap: .625rem; list-style: none; font-size: .875rem; }
.bars p { display: flex; justify-content: space-between; gap: 1rem; }
.bars p > :last-child { flex: none; }
.bars small { font-size: .8125rem; }
.track { display: flex; height: .75rem; margin-top: .2rem; overflow: hidden; border-radius: .25rem; background: var(--page); }
details { margin-top: .875rem; font-size: .875rem; }
summary { width: fit-content; padding-block: .125rem; color: var(--accent); cursor: pointer; }
.scroll { overflow-x: auto; }
table { width: 100%; border-collapse: collapse; font-size: .875rem; }
th, td { padding: .375rem 0 .375rem .875rem; border-top: 1px solid var(--line); text-align: right; white-space: nowrap; }
th { font-weight: 400; }
thead th { border: 0; color: var(--muted); }
th:first-child { padding-left: 0; text-align: left; }
code { font: .8125rem ui-monospace, "SF Mono", Menlo, Consolas, "Liberation Mono", monospace; }
@media (max-width: 50rem) { main { grid-template-columns: minmax(0, 1fr); } }
`;
