import { encode } from 'uqr';
import { type Html, html } from './html.ts';

/** A QR code that adds an `otpauth:` URI to an authenticator app. `scale` is the size of one module, in pixels. */
export function authenticatorQr(uri: string, label: string, scale: number): Html {
  // Without the parameters that only repeat the defaults, the modules are large enough to scan.
  const { data, size } = encode(uri.replace(/&(algorithm=SHA1|digits=6|period=30)\b/g, ''), { border: 4 });
  const runs = data.flatMap((row, y) =>
    Array.from(row.map(Number).join('').matchAll(/1+/g), (run) => `M${run.index} ${y + 0.5}h${run[0].length}`),
  );
  return html`<svg class="qr" role="img" aria-label="${label}" viewBox="0 0 ${size} ${size}" width="${size * scale}" height="${size * scale}" shape-rendering="crispEdges"><path stroke="#000" d="${runs.join('')}"/></svg>`;
}
