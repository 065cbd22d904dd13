import fc from 'fast-check';
import { appWith, moveThrough, routesFile } from '../tools/move/rewriting-app';
import { check } from './seeded';

const ROUTES = 50;
const { constantFrom: one, oneof, tuple } = fc;
const joined = (parts, join) => tuple(...parts).map((each) => join(...each));
const often = (arbitrary, weight) => ({ arbitrary, weight });

const STATE = `
let count = 0;
const log = [];
const LIMIT = 2;
function note(text) {
  log.push(text);
  return log.length;
}
function risky(req) {
  if (req.query.a) throw new Error('risky');
  return { safe: count };
}
const catchAsync = (fn) => (req, res, next) => Promise.resolve(fn(req, res, next)).catch(next);
const stamped = (fn) => (req, res, next) => {
  res.set('X-Stamp', String(++count));
  return Promise.resolve(fn(req, res, next)).catch(next);
};
router.get('/state', (req, res) => res.json({ count, log }));`;

const value = one(
  ...['{ count, id: req.params.id }', '[count, LIMIT]', "'text'", 'null', 'log.length > 3', 'undefined', 'log.at(-1)'],
  ...['risky(req)', '{ risk: risky(req) }', '{ ...req.query }', '`<p>\n    ${count}\n</p>`', "Buffer.from('bytes')"],
);
const setter = oneof(
  often(one(''), 3),
  one('.status(200)', '.status(201)', '.status(404)', '.status(req.query.b ? 202 : 400)', '.status(200 + LIMIT)'),
  one(".type('txt')", ".set('X-A', 'a').status(201)", ".status(203).cookie('c', 'd')", '.status(204)'),
);
const call = oneof(
  often(
    joined([setter, one('json', 'send'), value], (set, method, body) => `res${set}.${method}(${body})`),
    6,
  ),
  often(
    joined(
      [setter, one('end()', 'sendStatus(403)', "redirect('/é b')", "redirect(301, '/c')")],
      (a, b) => `res${a}.${b}`,
    ),
    2,
  ),
  often(one('next()', "next(new Error('given'))", "next('text')"), 2),
  one("next('route')", 'next(req.query.a)', "res.end('raw')"),
);
const effect = one(
  ...['count++;', 'count += LIMIT;', 'note(req.params.id);', 'risky(req);', 'res.status(418);', "res.type('xml');"],
  ...["res.statusMessage = 'Fine';", 'res.statusCode = 409;', "res.append('X-B', 'b');", '[count] = [count + 1];'],
  '{ const count = 7; note(count); }',
);
const test = one('req.query.a', 'req.query.b', 'count % 2', '!req.query.b');

/** Statements that answer exactly once, or throw. */
const { body } = fc.letrec((tie) => ({
  body: oneof(
    { maxDepth: 3, depthSize: 'medium' },
    often(
      joined([one('', 'return ', 'return void '), call], (start, answer) => `${start}${answer};`),
      4,
    ),
    often(
      joined([effect, tie('body')], (first, rest) => `${first}\n${rest}`),
      4,
    ),
    joined([test, call, tie('body')], (when, answer, rest) => `if (${when}) return ${answer};\n${rest}`),
    joined([test, call, tie('body')], (when, answer, rest) => `if (${when}) {\n${answer};\nreturn;\n}\n${rest}`),
    joined([test, call, call], (when, yes, no) => `if (${when}) ${yes};\nelse ${no};`),
    joined([test, tie('body')], (when, rest) => `if (${when}) throw new Error('thrown');\n${rest}`),
    joined(
      [tie('body'), tie('body')],
      (first, second) => `switch (req.query.b) {\ncase 'x':\ncase '1':\n${first}\nbreak;\ndefault:\n${second}\n}`,
    ),
    joined(
      [call, tie('body')],
      (answer, rest) => `for (const key in req.query) if (key === 'b') return ${answer};\n${rest}`,
    ),
    joined([tie('body')], (block) => `try {\n${block}\n} catch (error) {\nnext(error);\n}`),
    joined(
      [tie('body'), tie('body')],
      (block, rescue) => `try {\n${block}\n} catch (error) {\nnote(error.message);\n${rescue}\n}`,
    ),
    oneof(
      joined([tie('body')], (block) => `try {\n${block}\n} finally {\ncount++;\n}`),
      joined([call], (answer) => `${answer};\nnote('after');`),
      joined([call], (answer) => `Promise.resolve().then(() => ${answer}).catch(next);`),
    ),
  ),
}));

// Express 4 does not catch the rejection of an async handler, so those forward their errors.
const handler = joined([body, fc.nat(5)], (code, form) => {
  const waiting = `async (req, res, next) => {\nawait null;\n${code}\n}`;
  return [
    `(req, res, next) => {\n${code}\n}`,
    `function (req, res, next) {\n${code}\n}`,
    `catchAsync(${waiting})`,
    `catchAsync(${waiting})`,
    `async (req, res, next) => {\ntry {\nawait null;\n${code}\n} catch (error) {\nnext(error);\n}\n}`,
    `stamped(${waiting})`,
  ][form];
});
const handlers = fc.array(handler, { minLength: ROUTES, maxLength: ROUTES });

it('a moved app answers as before and keeps the same state, on either side and after --finish', async () => {
  let runs = 0;
  const property = fc.asyncProperty(fc.noShrink(handlers), async (codes) => {
    const esm = runs++ % 2 === 1;
    const fileOf = (part) =>
      routesFile(STATE + part.map((code, at) => `\nrouter.get('/r${at}/:id', ${code});`).join(''), { esm });
    const [first, second] = [codes.slice(0, ROUTES / 2), codes.slice(ROUTES / 2)];
    const routes = { unix: fileOf(first), windows: fileOf(second).replaceAll('\n', '\r\n') };
    const paths = Object.keys(routes).flatMap((name) => [
      ...first.flatMap((_code, at) => ['', '?a=1', '?b=1'].map((query) => `/${name}/r${at}/7${query}`)),
      `/${name}/state`,
    ]);
    const result = await moveThrough(appWith(routes, paths, { esm }));

    for (const stage of ['moved', 'finished'])
      for (const path of paths)
        expect({ stage, path, answers: result[stage][path] }).toEqual({ stage, path, answers: result.before[path] });
    const count = (outcome) => result.routes.filter((route) => route.outcome === outcome).length;
    expect(
      Object.values(result.before)
        .flat()
        .filter(({ failed }) => failed),
    ).toEqual([]);
    expect(count('left')).toBe(0);
    expect(count('kept')).toBeGreaterThan(0);
    expect(count('rewritten')).toBeGreaterThan(ROUTES * 0.4);
  });
  await check(property, 2);
}, 600_000);
