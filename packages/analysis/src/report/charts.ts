import { type Content, type Html, html } from '@stile/pages';
import { formatNumber } from '../format.ts';

export interface Series {
  readonly label: string;
  /** A colour of the style sheet. */
  readonly colour: string;
}

/** One column or bar, with a value for each series. */
export interface Stack {
  readonly label: string;
  readonly values: readonly number[];
  readonly note?: Content;
}

export const sum = (values: readonly number[]): number => values.reduce((total, value) => total + value, 0);
const share = (value: number, whole: number): string => `${((100 * value) / (whole || 1)).toFixed(2)}%`;
const largest = (stacks: readonly Stack[]): number => Math.max(0, ...stacks.map(({ values }) => sum(values)));

function legend(series: readonly Series[]): Html {
  const items = series.map(({ label, colour }) => html`<li><i style="background:var(--${colour})"></i>${label}</li>`);
  return html`<ul class="legend">${items}</ul>`;
}

function pieces({ label, values }: Stack, series: readonly Series[], side: string, whole: number): Content {
  return series.map((each, index) => {
    const value = values[index] ?? 0;
    const style = `${side}:${share(value, whole)};background:var(--${each.colour})`;
    return value > 0 && html`<i style="${style}" title="${label}, ${each.label}: ${formatNumber(value)}"></i>`;
  });
}

/** The top of an axis: the least round, even number that is at least `most`. */
function roundUp(most: number): number {
  const unit = 10 ** Math.max(0, Math.floor(Math.log10(most || 1)) - 1);
  return ([2, 4, 6, 8, 10, 12, 16, 20, 30, 40, 50, 60, 80].find((step) => step * unit >= most) ?? 100) * unit;
}

export function table(title: string, head: readonly string[], rows: readonly (readonly Content[])[]): Html {
  return html`<div class="scroll" tabindex="0" role="group" aria-label="${title}"><table>
    <thead><tr>${head.map((name) => html`<th scope="col">${name}</th>`)}</tr></thead>
    <tbody>${rows.map(([first, ...rest]) => html`<tr><th scope="row">${first}</th>${rest.map((cell) => html`<td>${cell}</td>`)}</tr>`)}</tbody>
  </table></div>`;
}

/** A chart's data as a table, so that no reader depends on colour. */
export function dataTable(title: string, corner: string, series: readonly Series[], stacks: readonly Stack[]): Html {
  const rows = stacks.map(({ label, values }) => [label, ...values.map(formatNumber)]);
  return html`<details><summary>The figures</summary>${table(title, [corner, ...series.map(({ label }) => label)], rows)}</details>`;
}

export function columnChart(title: string, series: readonly Series[], stacks: readonly Stack[]): Html {
  const top = roundUp(largest(stacks));
  const marked = stacks.length > 1 ? [stacks[0], stacks.at(-1)] : stacks;
  return html`${legend(series)}
    <div class="plot" role="img" aria-label="${title}. A table of its figures follows.">
      <div class="scale">${[top, top / 2, 0].map((mark) => html`<span>${formatNumber(mark)}</span>`)}</div>
      <div class="columns">${stacks.map((stack) => html`<div>${pieces(stack, series, 'height', top)}</div>`)}</div>
      <div class="dates">${marked.map((stack) => html`<span>${stack?.label}</span>`)}</div>
    </div>
    ${dataTable(title, 'From', series, stacks)}`;
}

/** `whole` is the value of a full bar. */
export function barChart(series: readonly Series[], stacks: readonly Stack[], whole = largest(stacks)): Html {
  const bars = stacks.map(
    (stack) => html`<li>
      <p><bdi>${stack.label}</bdi><span>${stack.note}</span></p>
      <div class="track" aria-hidden="true">${pieces(stack, series, 'width', whole)}</div>
    </li>`,
  );
  return html`${series.length > 1 && legend(series)}<ul class="bars">${bars}</ul>`;
}
