import { once } from 'node:events';
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import session from 'express-session';
import { shareUser } from 'piko-express/user';
import { hostSession, userSite } from './site';

// Prints what becomes of a signed-in request in each case, what onError hears, and who the next request is.
const express = require(process.argv[2]);

function throws() {
  throw new Error('failed');
}
const rejects = () => sleep(1).then(throws);
const twice = (...args) => void [1, 2].forEach(() => setImmediate(args.at(-1)));
const noFile = (_id, done) => done(Object.assign(new Error('no file'), { code: 'ENOENT' }));
const write = (req) => void (req.session.cart = 'tea');
const awaited = (name) => (req) =>
  new Promise((ok, fail) => req.session[name]((error) => (error ? fail(error) : ok())));
const LOGOUT = '/site/auth/logout';

const CASES = {
  'set throws': { store: { set: throws }, action: write },
  'set rejects': { store: { set: rejects }, action: write },
  'set rejects with no reason': { store: { set: () => Promise.reject() }, action: write },
  'set answers twice': { store: { set: twice }, action: write },
  'destroy throws': { store: { destroy: throws }, path: LOGOUT },
  'destroy rejects': { store: { destroy: rejects }, path: LOGOUT },
  'the check before a write rejects': { later: { get: rejects }, action: write },
  'the check before a write finds no file': { later: { get: noFile }, action: write },
  'a save with no callback rejects': { store: { set: rejects }, action: (req) => (req.session.save(), sleep(50)) },
  'a reload rejects': { later: { get: rejects }, action: awaited('reload') },
  "a save's callback throws": { old: (req) => req.session.save(throws) },
  "a reload's callback throws": { old: (req) => req.session.reload(throws) },
  'an action stores a BigInt': { action: (req) => void (req.session.total = 1n) },
  'an action stores a cycle, and throws': { action: (req) => ((req.session.self = req.session), throws()) },
  'an old route stores a BigInt, and answers from a timer': {
    old: (req, res) => setTimeout(() => ((req.session.total = 1n), res.json({}))),
  },
  'an old route stores a BigInt, and pipes a stream': {
    old: (req, res) => ((req.session.total = 1n), Readable.from(['a', 'b']).pipe(res)),
  },
  'touch throws': { store: { touch: throws } },
};

/** The host's express-session makes these calls itself, out of the layer's reach. */
const OWN_CASES = {
  'an old route ends with a number, from a timer': { old: (_req, res) => setTimeout(() => res.end(1)) },
  'touch rejects': { store: { touch: rejects } },
  'get throws': { store: { get: throws } },
  'get rejects': { store: { get: rejects } },
  'get answers twice': { store: { get: twice } },
  'a destroy with no callback rejects': { store: { destroy: rejects }, action: (req) => void req.session.destroy() },
  'a regenerate rejects': { store: { destroy: rejects }, action: awaited('regenerate') },
};

async function run(own, { store: broken = {}, later = {}, action, old, path = old ? '/old' : '/site/auth/run' }) {
  const store = new session.MemoryStore();
  const reported = [];
  const actions = {
    run: async (_user, _params, { request }) => (Object.assign(store, later), await action?.(request.req), {}),
  };
  const onError = (error) => reported.push(error.code ?? error.message);
  const layer = userSite(own ? { session: { store } } : {}, { actions, onError });
  // With no error handler, Express answers from a setImmediate, where a throw ends the process.
  const app = express().set('env', 'test');
  if (!own) app.use(hostSession(store));
  const server = app
    .use(layer)
    .use('/old', shareUser(layer), (req, res) => void old(req, res))
    .listen(0, '127.0.0.1');
  await once(server, 'listening');
  const get = (path, headers) =>
    fetch(`http://127.0.0.1:${server.address().port}${path}`, { headers, signal: AbortSignal.timeout(10_000) });
  const login = await get('/site/auth/login?id=1');
  await login.text();
  const headers = { Cookie: login.headers.get('set-cookie').split(';')[0] };
  Object.assign(store, broken);
  const status = await get(path, headers)
    .then(async (response) => (await response.text(), response.status))
    .catch((error) => (error.name === 'TimeoutError' ? 'no answer' : 'cut off'));
  await sleep(20);
  for (const name of Object.keys({ ...broken, ...later })) delete store[name];
  const next = await (await get('/site/auth/me', headers)).json();
  server.close().closeAllConnections();
  return { status, reported, next };
}

async function main() {
  const outcomes = {};
  for (const [name, how] of Object.entries(CASES)) outcomes[`host: ${name}`] = await run(false, how);
  for (const [name, how] of Object.entries({ ...CASES, ...OWN_CASES })) outcomes[`own: ${name}`] = await run(true, how);
  console.log(JSON.stringify(outcomes));
}

void main();
