// Builds the app of docs/migrating.md from the page's own code blocks, and replays one visit after each step.
import { dirname } from 'node:path';
import supertest from 'supertest';
import { readSteps } from './guide';
import { installPackages, projectWith } from './project';
import { COOK, replay, VISIT } from './visit';

/** The routes that each step hands to the layer, and whether `when` stands before it afterwards. */
const PLAN = [
  { title: '1. Mount the layer', moves: [] },
  { title: '2. Move one route', moves: ['GET /recipes'], staged: true },
  { title: '3. Share the login', moves: ['POST /logout'], staged: true },
  { title: '4. Share the models', moves: [], staged: true },
  { title: '5. Share the views', moves: ['GET /recipes/:id'], staged: true },
  { title: '6. Share the translations', moves: [], staged: true },
  { title: '7. Move a guarded route', moves: ['POST /recipes'], staged: true },
  { title: '8. Remove the switch', moves: [] },
  { title: '9. Delete the old routes', moves: [] },
];
const MOVED = PLAN.flatMap(({ moves }) => moves);
const ROUTES = [...MOVED, 'POST /login'];
// Jest maps `express` to version 4 or 5, but not the paths below it.
const { version } = require(`${dirname(require.resolve('express'))}/package.json`);
const BETA = { 'X-Beta': '1' };

const [original, ...steps] = readSteps();
let packages, oldAnswers;

const projectAfter = (number) => projectWith([original, ...steps][number].files, packages);

function projectWithSlip(number, file, right, wrong) {
  const { files } = steps[number - 1];
  return projectWith({ ...files, [file]: files[file].replace(right, wrong) }, packages);
}

function halvesWhen(moved) {
  const halfOf = (route) => (moved.includes(route) ? 'piko' : ROUTES.includes(route) ? 'express' : 'nobody');
  return VISIT.map(({ route }) => [route, halfOf(route)]);
}

async function running(project, task) {
  const app = await project.start();
  try {
    await app.reset();
    return await task(app);
  } finally {
    await app.stop();
  }
}

beforeAll(async () => {
  packages = installPackages();
  oldAnswers = (await running(projectAfter(0), ({ url }) => replay(url))).answers;
});

test('the old app answers as the visit expects', () => {
  expect(oldAnswers).toMatchObject(
    VISIT.map(({ route, status, has }) => ({ route, status, text: expect.stringContaining(has) })),
  );
});

test('every step of the guide is replayed', () => {
  expect(steps.map(({ title }) => title)).toEqual(PLAN.map(({ title }) => title));
});

test.each(PLAN.map((step, index) => [step.title, step, index + 1]))(
  'the answers stay the same after "%s"',
  (_title, { staged }, number) =>
    running(projectAfter(number), async (app) => {
      expect(app.express).toBe(version);
      const moved = PLAN.slice(0, number).flatMap(({ moves }) => moves);
      const stages = [
        { rollout: 'beta', headers: {}, onPiko: staged ? [] : moved },
        { rollout: 'beta', headers: BETA, onPiko: moved },
        { rollout: 'all', headers: {}, onPiko: moved },
        { rollout: undefined, headers: BETA, onPiko: staged ? [] : moved },
      ];
      for (const { rollout, headers, onPiko } of stages) {
        await app.reset(rollout);
        const visit = await replay(app.url, headers);
        expect({ rollout, ...visit }).toEqual({ rollout, answers: oldAnswers, halves: halvesWhen(onPiko) });
      }
      expect(app.errors()).toBe('');
    }),
);

test.each([
  ['express', 'piko'],
  ['piko', 'express'],
])('a login that %s has used works on %s, and a logout there ends it on both', (first, second) =>
  running(projectAfter(7), async (app) => {
    await app.reset('beta');
    const browser = supertest.agent(app.url);
    const post = (half, path) =>
      browser
        .post(path)
        .set(half === 'piko' ? BETA : {})
        .type('form')
        .send({ title: 'Pie' })
        .expect('X-Half', half);
    await browser.post('/login').type('form').send(COOK).expect(302);
    await post(first, '/recipes').expect('Location', '/recipes/3');
    await post(second, '/recipes').expect('Location', '/recipes/4');
    await post(second, '/logout').expect(302);
    await post(first, '/recipes').expect('Location', '/login.html');
    await post(second, '/recipes').expect('Location', '/login.html');
  }),
);

describe('the piko command', () => {
  const shown = steps.flatMap(({ commands }, index) =>
    commands.map((command) => [command.args.join(' '), command, index + 1]),
  );

  async function oldRoutesAfter(number) {
    const report = JSON.parse(await projectAfter(number).piko(['routes', '--app', 'app.js', '--json']));
    const old = report.filter(({ owner }) => owner === 'express');
    const names = (routes) => routes.map(({ method, path }) => `${method} ${path}`).sort();
    return { all: names(old), safe: names(old.filter(({ hiddenBy, note }) => hiddenBy && !note)) };
  }

  test.each(shown)('"%s" prints what the guide shows', async (_line, { args, output }, number) => {
    const project = projectAfter(number);
    const result = await running(project, () => project.piko(args)).then(
      (stdout) => ({ code: 0, stdout }),
      ({ code, stdout }) => ({ code, stdout }),
    );
    expect(result).toEqual({ code: /[1-9] different/.test(output) ? 1 : 0, stdout: output });
  });

  test('compare finds no other difference just before the old routes are deleted', async () => {
    const project = projectAfter(8);
    const args = ['compare', '--app', 'app.js', '--writes', '--ignore', 'header vary', 'requests.txt'];
    expect(await running(project, () => project.piko(args))).toContain('Routes: 3 same, 0 different, 1 unproven.');
  });

  test('compare finds a slip in a moved route while `when` still keeps everybody from it', async () => {
    const project = projectWithSlip(5, 'modules/site/controllers/RecipeController.js', ', 404)', ')');
    const compared = running(project, () => project.piko(['compare', '--app', 'app.js', 'requests.txt']));
    await expect(compared).rejects.toMatchObject({ code: 1, stdout: expect.stringMatching(/- 404\n +\+ 200/) });
  });

  test.each(['routes', 'compare'])('%s names the action that opens when its route is taken out', async (command) => {
    const project = projectWithSlip(8, 'piko.config.js', /.*'POST \/recipes'.*/, '');
    const args = [command, '--app', 'app.js', ...(command === 'compare' ? ['--ignore', 'header vary'] : [])];
    expect(await running(project, () => project.piko(args))).toContain('a guest can reach site/recipe/create');
  });

  test('calls no route safe to delete until `when` is gone, then just the moved ones that have no body', async () => {
    const all = [...ROUTES].sort();
    expect(await oldRoutesAfter(7)).toEqual({ all, safe: [] });
    expect(await oldRoutesAfter(8)).toEqual({ all, safe: ['GET /recipes', 'GET /recipes/:id'] });
    expect(await oldRoutesAfter(9)).toEqual({ all: ['POST /login'], safe: [] });
  });
});

test("the guide's own test passes, and fails when the guard is left behind", async () => {
  const runTest = (project) => running(project, () => project.node(['--test-reporter=tap', 'moved.test.js']));
  expect(await runTest(projectAfter(7))).toContain('# pass 1');
  await expect(runTest(projectWithSlip(7, 'piko.config.js', '[requireLogin, ', '['))).rejects.toMatchObject({
    stdout: expect.stringContaining('guest: true'),
  });
});

test('a client can notice the differences that the guide lists', async () => {
  const observe = (number) =>
    running(projectAfter(number), async ({ url }) => ({
      capitals: (await supertest(url).get('/Recipes')).status,
      options: (await supertest(url).options('/recipes')).status,
    }));
  expect(await observe(0)).toEqual({ capitals: 200, options: 200 });
  expect(await observe(8)).toEqual({ capitals: 200, options: 200 });
  expect(await observe(9)).toEqual({ capitals: 404, options: 404 });
});
