import { expect, test } from 'vitest';
import { resultPage } from './result.ts';

const answer = { xml: '<Response/>', status: ['Responder', 'AuthnFailed'], attributes: [] };

function pageAfter(reason, language) {
  const events = [
    { type: 'AuthenticationCancelled', id: 'a', time: 1, cause: null, interruption: reason },
    { type: 'AuthenticationRefused', id: 'b', time: 2, cause: 'a', reason },
  ];
  return resultPage({ language, basePath: '' }, { asked: '2', floor: 1, requestXml: '<Request/>', answer, events })
    .body;
}

test.each([
  ['expired', 'en', 'Login expired', 'user cancelled'],
  ['expired', 'nl', 'Login verlopen', 'geannuleerd'],
  ['cancelled', 'en', 'Login cancelled', 'expired'],
  ['cancelled', 'nl', 'Login geannuleerd', 'verlopen'],
])('a login that was %s is called so in %s', (reason, language, title, untrue) => {
  expect(pageAfter(reason, language)).toContain(`<h1>${title}</h1>`);
  expect(pageAfter(reason, language)).not.toContain(untrue);
});
