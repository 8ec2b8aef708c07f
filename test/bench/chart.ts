import { escapeXml, tag } from '../support/xml.ts';
import { CONTENDERS } from './contenders.ts';
import type { Row } from './results.ts';
import { figure } from './table.ts';

const [WIDTH, MARGIN, BARS_FROM, BARS_WIDTH, LINE] = [720, 20, 200, 450, 28];
const COLOURS = { stile: '#1a5fb4', peer: '#8c959f', text: '#1f2328', faint: '#59636e' };

const text = (x: number, y: number, content: string, style: Record<string, string | number> = {}): string =>
  tag('text', { x, y, fill: COLOURS.text, ...style }, escapeXml(content));

/** Logins per CPU-second at LoA 1: a group of bars for each key size, all on one scale. */
export function chart(all: readonly Row[]): string {
  const rows = all.filter(({ scenario }) => scenario === 'loa1').sort((a, b) => a.full.cpuMs - b.full.cpuMs);
  const rateOf = ({ full }: Row): number => 1000 / full.cpuMs;
  const most = Math.max(...rows.map(rateOf));
  const title = 'Logins per CPU-second at LoA 1';
  const shapes = [
    text(MARGIN, 32, title, { 'font-size': 17, 'font-weight': 600 }),
    text(MARGIN, 52, 'More is better. Every server process counts, databases included.', { fill: COLOURS.faint }),
  ];
  let y = 56;
  for (const size of new Set(rows.map(({ bits }) => bits).sort())) {
    y += LINE + 8;
    shapes.push(text(MARGIN, y, `RSA-${size}`, { 'font-weight': 600 }));
    for (const row of rows.filter(({ bits }) => bits === size)) {
      y += LINE;
      const { label, isPeer } = CONTENDERS[row.name];
      const width = Math.max(1, Math.round((BARS_WIDTH * rateOf(row)) / most));
      shapes.push(
        text(MARGIN, y, label),
        tag('rect', { x: BARS_FROM, y: y - 15, width, height: 20, rx: 2, fill: isPeer ? COLOURS.peer : COLOURS.stile }),
        text(BARS_FROM + width + 8, y, figure(rateOf(row))),
      );
    }
  }
  const size = { width: WIDTH, height: y + 24 };
  const frame = { xmlns: 'http://www.w3.org/2000/svg', ...size, viewBox: `0 0 ${size.width} ${size.height}` };
  const font = { 'font-family': 'system-ui, sans-serif', 'font-size': 13 };
  const content = [tag('title', {}, title), tag('rect', { ...size, rx: 6, fill: '#fff' }), ...shapes];
  return tag('svg', { ...frame, role: 'img', ...font }, content.join('\n'));
}
