import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import express from 'express';
import { migrationReport } from 'piko-express';
import { compareRoutes } from 'piko-express/testing';
import { buildApp, findingsOn } from '../../fixtures/wrapped-app';

const FINDINGS = {
  report: [
    { method: 'GET', path: '/api/kept/edit', owner: 'piko', handler: 'site/post/edit' },
    { method: 'GET', path: '/api/view', owner: 'piko', handler: 'site/post/view' },
    { method: 'GET', path: '/api/view', owner: 'express', hiddenBy: 'site/post/view' },
    { method: 'GET', path: '/api/kept/edit', owner: 'express', hiddenBy: 'site/post/edit' },
    { method: 'GET', path: '/pets/pet', owner: 'express', handler: 'site/post/pet', stage: 'moved' },
  ],
  differences: [expect.objectContaining({ url: '/api/kept/edit', where: 'body.from', before: 'old', after: 'new' })],
  unproven: [],
};

/** Replaces each layer's function that `isChosen` with a wrapper, which `finish` completes. */
function wrapped(finish, isChosen = (_layer) => true) {
  const app = buildApp(express);
  const visit = ({ stack = [] }) => {
    for (const layer of stack) {
      const { handle } = layer;
      visit(layer.route ?? handle);
      const wrapper = Object.defineProperty((...args) => handle(...args), 'length', { value: handle.length });
      if (isChosen(layer)) layer.handle = finish(wrapper, handle);
    }
  };
  visit(app._router ?? app.router);
  return app;
}

test('under OpenTelemetry, both tools say what they say without it', async () => {
  const { stdout } = await promisify(execFile)(
    process.execPath,
    ['--import', 'tsx', 'test/fixtures/print-wrapped-report.ts'],
    {
      cwd: join(__dirname, '../../..'),
      env: { ...process.env, TEST_EXPRESS_PATH: require.resolve('express') },
      timeout: 50_000,
    },
  );
  expect(JSON.parse(stdout)).toEqual({ plain: FINDINGS, traced: FINDINGS, isWrapped: true });
});

test("they do under a wrapper that points to the function, as Sentry's does", async () => {
  const app = wrapped((wrapper, value) => Object.defineProperty(wrapper, '__sentry_original__', { value }));
  expect(await findingsOn(app)).toEqual(FINDINGS);
});

test('under a wrapper that copies properties, as express-async-errors does, only a moved function is in doubt', async () => {
  const note = expect.stringMatching(
    /^cannot tell whether .* does the same as audit of use\(\) at \/api\/kept; with piko/,
  );
  const report = FINDINGS.report.with(3, { ...FINDINGS.report[3], note });
  expect(await findingsOn(wrapped(Object.assign))).toEqual({ ...FINDINGS, report });
});

test.each([
  ['pikoRouter()', ({ handle }) => handle.ready],
  ['Router', ({ handle }) => handle.stack?.some((layer) => layer.handle.ready)],
])('a %s behind a wrapper that leaves no trace is named, and requests are still compared', async (kind, isChosen) => {
  const app = wrapped((wrapper) => wrapper, isChosen);
  const note = expect.stringContaining(`cannot tell: a wrapper hides the routes of this ${kind}`);
  expect(await migrationReport(app)).toContainEqual({ method: 'ALL', path: '/api/*', owner: 'express', note });
  const { differences, unproven } = await compareRoutes(app, { requests: ['/api/kept/edit'] });
  expect(differences).toEqual(FINDINGS.differences);
  expect(unproven).toContainEqual({ method: 'ALL', path: '/api/*', reason: note });
});
