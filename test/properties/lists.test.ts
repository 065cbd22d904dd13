import fc from 'fast-check';
import { bothWays, FILTER, isExpress4, LIST } from '../support/both-ways';
import { check } from './seeded';

const failure = (at) => Object.assign(new Error(`failed at ${at}`), { status: 400 + at });

/** What a middleware may do. Each gets `req`, `res`, `next` and its position. */
const ONCE = {
  next: ({ next }) => next(),
  route: ({ next }) => next('route'),
  router: ({ next }) => next('router'),
  error: ({ next, at }) => next(failure(at)),
  text: ({ next, at }) => next(`text ${at}`),
  falsy: ({ next }) => next(null),
  answer: ({ res, at }) => res.headersSent || res.send(`answer ${at}`),
  status: ({ res, next, at }) => next(void (res.headersSent || res.status(210 + at))),
  header: ({ res, next, at }) => next(void (res.headersSent || res.append('X-Been', `${at}`))),
  body: ({ req, next, at }) => next(void (req.body = { at })),
  url: ({ req, next, at }) => next(void (req.url = `/orders/7?moved=${at}`)),
  cleans: ({ req, next, at }) => next(void (req.params.id = `clean ${at}`)),
  params: ({ req, next, at }) => next(void (req.params = { id: `${at}` })),
  query: ({ req, next, at }) =>
    next(void Object.defineProperty(req, 'query', { value: { at: `${at}` }, configurable: true })),
};
const TWICE = Object.fromEntries(
  ['next', 'answer', 'route', 'error'].flatMap((first) =>
    ['next', 'route', 'error'].map((second) => [`${first}, ${second}`, (it) => [ONCE[first](it), ONCE[second](it)]]),
  ),
);
const DEEDS = { ...ONCE, ...TWICE };

const listsOf = (deeds) =>
  fc.array(
    fc.record({
      deed: fc.oneof(fc.constantFrom('next', 'header', 'body'), fc.constantFrom(...Object.keys(deeds))),
      how: fc.constantFrom('at once', 'at once', 'at once', 'late', 'late', 'async', 'throws', 'rejects'),
      handlesErrors: fc.constantFrom(false, false, false, true),
    }),
    { minLength: 1, maxLength: 5 },
  );
const endings = fc.constantFrom('returns', 'fails', 'passes');

/** A second `next()` leaves the route just ahead of the handler's error. */
const OVERTAKEN = [
  [
    { deed: 'next, next', how: 'at once' },
    { deed: 'next', how: 'late' },
    { deed: 'next', how: 'at once' },
  ],
  'fails',
];

async function compare(place, steps, ending) {
  const calls = { before: [], after: [] };
  let waiting = 0;
  const later = () => new Promise((resolve) => setImmediate(() => resolve(waiting--), waiting++));
  const make = ({ deed, how, handlesErrors }, at, isMoved) => {
    const run = (req, res, next) => {
      calls[isMoved ? 'after' : 'before'].push(at);
      const act = () => void DEEDS[deed]({ req, res, next, at });
      if (how === 'throws') throw failure(at);
      if (how === 'at once') return act();
      if (how !== 'rejects') return (how === 'late' ? later() : Promise.resolve()).then(act);
      // Plain Express 4 would leave it unhandled.
      return isExpress4 && !isMoved ? Promise.reject(failure(at)).catch(next) : Promise.reject(failure(at));
    };
    return handlesErrors && at > 0 ? (_error, req, res, next) => run(req, res, next) : run;
  };
  const end = async (returns, passes) => {
    await later();
    if (ending === 'fails') throw failure(9);
    return ending === 'passes' ? passes() : returns();
  };
  const { before, after } = await bothWays({
    place,
    middleware: ({ isMoved }) => steps.map((step, at) => make(step, at, isMoved)),
    old: () => [(req, res) => res.headersSent || res.json({ old: [req.params, req.query, req.body] })],
    handler: (_req, res, next) => end(() => res.json({ done: true }), next),
    action() {
      return end(
        () => ({ done: true }),
        () => this.pass(),
      );
    },
    async settle() {
      do await new Promise(setImmediate);
      while (waiting > 0);
    },
  });
  expect({ ...after, calls: calls.after }).toEqual({ ...before, calls: calls.before });
  return before.status;
}

// An action that answers after its middleware has is reported.
beforeEach(() => jest.spyOn(console, 'error').mockImplementation());
afterEach(() => jest.restoreAllMocks());

test.each([
  [LIST, DEEDS, 300],
  // A filter parts from Express on purpose when it goes on after an answer, or twice.
  [FILTER, ONCE, 120],
])("any middleware %s gives Express's answer", async (place, deeds, runs) => {
  const statuses = new Set();
  const agree = async (steps, ending) => void statuses.add(await compare(place, steps, ending));
  await check(fc.asyncProperty(listsOf(deeds), endings, agree), runs, place === LIST ? [OVERTAKEN] : []);
  expect([...statuses]).toEqual(expect.arrayContaining([200, 400, 409, 500]));
});
