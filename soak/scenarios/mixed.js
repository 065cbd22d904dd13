// Many users at once, in three languages, some of whom hang up. Each request has a mark of its own, and its answer must
// be exactly the one for that mark, user and language.
const { setTimeout: sleep } = require('node:timers/promises');
const { json, multipart, withHeaders } = require('../support/bodies');
const { inParallel } = require('../support/client');
const { checkFlatHeap } = require('../support/heap');
const { count } = require('../support/report');
const { startServer } = require('../support/server');

const USERS = 200;
const HELLO = { en: 'Hello', fr: 'Bonjour', pl: 'Witaj' };
const LANGUAGES = Object.keys(HELLO);

const greeting = ({ language, name }) => `${HELLO[language]} ${name}`;
const echoed = (visit) => JSON.stringify({ greeting: greeting(visit), mark: visit.mark });
const fromHost = ({ name }) => JSON.stringify({ name, language: 'en', title: '' });
const inLayout = ({ language, mark }, head, content) =>
  `<html lang="${language}"><title>${mark}</title>${head}${content}</html>`;

function page(visit) {
  const { language, mark } = visit;
  const content = `<p>${greeting(visit)}</p><a href="/${language}/page/${mark}"></a>`;
  return inLayout(visit, `<link href="/${mark}.css" rel="stylesheet">`, content);
}

const uploadOf = ({ mark, headers }) =>
  withHeaders(
    multipart([
      ['file', mark.padEnd(4000), 'first.txt'],
      ['other', mark.padEnd(20_000), 'second.txt'],
    ]),
    headers,
  );

/** Each gives a request, and the status and text of its answer. */
const ANSWERED = {
  page: (visit) => [`/page/${visit.mark}`, { headers: visit.headers }, 200, page(visit)],
  prefixedPage: (visit) => [
    `/${visit.language}/page/${visit.mark}`,
    { headers: { cookie: visit.headers.cookie } },
    200,
    page(visit),
  ],
  guestPage: (visit) => [`/${visit.language}/page/${visit.mark}`, {}, 200, page({ ...visit, name: 'guest' })],
  errorPage: (visit) => [`/fail/${visit.mark}`, { headers: visit.headers }, 409, inLayout(visit, '', greeting(visit))],
  upload: (visit) => ['/upload', uploadOf(visit), 200, echoed(visit)],
  listed: (visit) => [`/listed/${visit.mark}`, { headers: visit.headers }, 200, echoed(visit)],
  listedUpload: (visit) => [`/photo/${visit.mark}`, uploadOf(visit), 200, echoed(visit)],
  refusedByList: ({ mark, headers }) => [`/refused/${mark}`, { headers }, 403, mark],
  api: (visit) => [
    `/${visit.language}/api/echo`,
    withHeaders(json(JSON.stringify({ mark: visit.mark })), { authorization: `Bearer token${visit.id}` }),
    200,
    echoed(visit),
  ],
  // The host's route is outside every request's scope, so it sees the defaults.
  oldRoute: (visit) => ['/old', { headers: visit.headers }, 200, fromHost(visit)],
  stagedRoute: (visit) => [`/staged/${visit.mark}`, { headers: visit.headers }, 200, fromHost(visit)],
};

/** Express code answers these, so the layer adds no header. */
const UNLABELLED = ['refusedByList', 'oldRoute', 'stagedRoute'];

/** Each starts a request and hangs up, after a wait that varies so that the server is caught at every step. */
const ABANDONED = {
  abortedUpload: (client, visit) => abortUpload(client, '/upload', visit),
  abortedListedUpload: (client, visit) => abortUpload(client, `/photo/${visit.mark}`, visit),
  hungUpList: (client, { mark, headers }) => hangUp(client.open(`/listed/${mark}`, { headers }).end()),
  hungUpPage: (client, { mark, headers }) => hangUp(client.open(`/page/${mark}`, { headers }).end()),
  async hungUpDownload(client, { headers }) {
    const request = client.open('/download', { headers }).end();
    await hangUp(request.on('response', () => request.destroy()));
  },
};

async function abortUpload(client, path, visit) {
  const { headers, body } = uploadOf(visit);
  const request = client.open(path, { method: 'POST', headers: { ...headers, 'content-length': body.length } });
  request.write(body.subarray(0, Math.ceil(Math.random() * 1.2 * body.length)));
  await hangUp(request);
}

async function hangUp(request) {
  await sleep(Math.random() ** 2 * 150);
  request.destroy();
}

// 31 kinds, 200 users and 3 languages have no common factor, so every combination comes up.
const MIX = [...Object.keys(ANSWERED), ...Object.keys(ANSWERED), ...Object.keys(ABANDONED)].concat(
  ['page', 'api'].flatMap((kind) => [kind, kind]),
);

module.exports = async function mixed(report, { short }) {
  const server = await startServer('site', { users: USERS });
  const { client } = server;
  const cookies = [];
  await inParallel({ to: USERS, width: 10 }, async (index) => (cookies[index] = await client.signIn(index + 1)));
  const descriptors = await server.ask('descriptors');

  const wrong = [];
  let answered = 0;
  let abandoned = 0;
  async function request(index) {
    const id = (index % USERS) + 1;
    const language = LANGUAGES[index % LANGUAGES.length];
    const headers = { cookie: cookies[id - 1], 'accept-language': language };
    const visit = { id, name: `user${id}`, language, mark: `mark${index}`, headers };
    const kind = MIX[index % MIX.length];
    if (kind in ABANDONED) return ABANDONED[kind](client, visit).then(() => abandoned++);

    const [path, options, status, text] = ANSWERED[kind](visit);
    const answer = await client.send(path, options);
    answered++;
    const seen = [answer.status, answer.headers['content-language'], answer.headers['set-cookie'], answer.text.trim()];
    const expected = [status, UNLABELLED.includes(kind) ? undefined : language, undefined, text];
    if (seen.some((value, place) => value !== expected[place])) wrong.push(`${kind}: ${seen} in place of ${expected}`);
  }

  const size = short ? { warmUp: 3000, total: 4000 } : { warmUp: 10_000, total: 200_000 };
  await checkFlatHeap(report, server, { claim: 'the heap after collection is flat', ...size }, (from, to) =>
    inParallel({ from, to, width: 50 }, request),
  );
  report.none(wrong, "no answer has another request's user, language or title", `${count(answered)} answers`);
  report.none(await server.ask('unhandled'), 'no rejection goes unhandled', `${count(abandoned)} hang-ups`);
  report.none(await server.leftoverFiles(), 'no temporary file stays');
  const open = await server.ask('descriptors');
  report.check(open <= descriptors, 'no file or socket stays open', `${descriptors} before, ${open} after`);
};
