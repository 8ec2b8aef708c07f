import fc from 'fast-check';
import { expect, test } from 'vitest';
import { html, safeUrl } from './html.ts';

test('a value is text, and a nested template is markup', () => {
  const name = `<b>"Tom" & 'Jo'</b>`;
  expect(String(html`<p>${[html`<i>${name}</i>`, 0, false, undefined]}</p>`)).toBe(
    '<p><i>&lt;b&gt;&quot;Tom&quot; &amp; &#39;Jo&#39;&lt;/b&gt;</i>0</p>',
  );
});

test('no text can end an attribute or open a tag', () => {
  const text = fc.string({ unit: fc.constantFrom(...'<>"\'&;#a \r\n\0') });
  fc.assert(
    fc.property(text, (value) => {
      expect(String(html`${value}`)).not.toMatch(/[<>"'\r\0]|&(?!(amp|lt|gt|quot|#39|#13);)/);
    }),
    { seed: 1 },
  );
});

test('the template loses its indentation, and a value keeps its own', () => {
  expect(
    String(html`<pre>
      ${'a\n  b'}</pre>`),
  ).toBe('<pre>\na\n  b</pre>');
});

test.each(['javascript:alert(1)', ' JavaScript:1', 'java\nscript:1', 'data:text/html,x', 'http://['])(
  '%j leads nowhere',
  (url) => {
    expect(safeUrl(url)).toBe('about:invalid');
  },
);

test.each(['/login?a=b', 'https://sp.example/acs?x=%2f', 'mailto:help@example.org'])('%j is kept as it is', (url) => {
  expect(safeUrl(url)).toBe(url);
});
