// Values that a client makes up, each one new. Whatever remembers them shows as growth of the heap.
const { createHash } = require('node:crypto');
const { inParallel } = require('../support/client');
const { checkFlatHeap } = require('../support/heap');
const { count } = require('../support/report');
const { startServer } = require('../support/server');

/** Long, so that even the short run notices when it is kept. */
const word = (index) => createHash('shake256', { outputLength: 400 }).update(String(index)).digest('hex');

/** A well-formed language tag whose first part differs too. No language on offer has three letters. */
function tag(index) {
  const letters = [1, 26, 676].map((place) => String.fromCharCode(97 + (Math.floor(index / place) % 26)));
  return [letters.join(''), ...word(index).match(/.{8}/g)].join('-');
}

// The places where each kind of value can arrive, as [status, path, headers].
const PLACES = {
  URLs: [
    (index) => [404, `/${word(index)}`],
    (index) => [404, `/fr/${word(index)}/list?${word(index)}=1`],
    (index) => [404, `/site/${word(index)}/index`],
    (index) => [404, `/site/page/${word(index)}`],
    (index) => [404, `/api/${word(index)}`],
    (index) => [404, `/assets/${word(index)}/site.css`],
  ],
  languages: [
    (index) => [200, '/page/home', { 'accept-language': tag(index) }],
    (index) => [200, '/page/home', { 'accept-language': `fr-${tag(index)}` }],
    (index) => [404, `/${tag(index)}/page/home`],
    (index) => [200, `/files/${tag(index)}`],
    (index) => [200, `/files/pl-${tag(index)}`],
  ],
  tokens: [
    (index) => [401, '/api/echo', { authorization: `Bearer ${word(index)}` }],
    (index) => [401, '/api/echo', { authorization: `Basic ${btoa(`${word(index)}:`)}` }],
    (index) => [401, `/api/echo?access-token=${word(index)}`],
    (index) => [200, '/page/home', { cookie: `piko.sid=s%3A${word(index)}.${word(-index)}` }],
    (index) => [200, '/page/home', { cookie: `_identity=${word(index)}.${word(-index)}` }],
  ],
};

module.exports = async function caches(report, { short }) {
  const server = await startServer('site', { users: 1 });
  const size = short ? { warmUp: 1000, total: 3000 } : { warmUp: 5000, total: 100_000 };
  const wrong = [];
  let answers = 0;

  for (const [kind, places] of Object.entries(PLACES)) {
    await checkFlatHeap(report, server, { claim: `unknown ${kind} grow no cache`, ...size }, (from, to) =>
      inParallel({ from, to, width: 20 }, async (index) => {
        const [expected, path, headers] = places[index % places.length](index);
        const { status, text } = await server.client.send(path, { headers });
        answers++;
        if (status !== expected) wrong.push(`${status} in place of ${expected}: ${text} for ${path}`);
      }),
    );
  }
  report.none(wrong, 'none gets a wrong status', `${count(answers)} answers`);
  report.none(await server.ask('unhandled'), 'no rejection goes unhandled');
};
