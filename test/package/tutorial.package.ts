// Performs docs/tutorial.md from its own blocks, commands too, as each of its two readers.
import supertest from 'supertest';
import { readPage, readSections } from '../migration/guide';
import { inJavaScript, Reader } from '../tutorial/reader';
import { SIGHTS } from '../tutorial/sights';
import { INSTALL_TIMEOUT } from './support/project';

const STARTS = ['A new TypeScript project', 'An express-generator app'];

function followsEveryStep(reader, start) {
  beforeAll(() => reader.follow(start), INSTALL_TIMEOUT);
  it.each(Object.entries(SIGHTS))(
    '"%s" shows what it says',
    async (title, see) => void (await see(reader, await reader.follow(title))),
    INSTALL_TIMEOUT,
  );
}

it('leaves out no section of the tutorial', () => {
  expect(new Reader().sections.map(({ title }) => title)).toEqual([...STARTS, ...Object.keys(SIGHTS)]);
});

describe('in a new TypeScript project with Vitest', () => {
  const reader = new Reader();
  followsEveryStep(reader, STARTS[0]);

  it('compiles, also with the handlers checked', async () => {
    expect(await reader.shell('npx tsc --noEmit')).toBe('');
    await reader.shell('npx piko types');
    expect(await reader.shell('npx tsc --noEmit')).toBe('');
  });

  it('runs from dist after the steps of docs/production.md', async () => {
    const { blocks } = readSections(readPage('docs/production.md')).find(({ title }) => title.startsWith('Compiled'));
    const app = reader.files['app.ts'].replace('pikoRouter()', 'pikoRouter(config)');
    reader.files['app.ts'] = `import config from './piko.config.js';\n${app}`;
    await reader.shell(blocks.find(({ language }) => language === 'sh').code);
    await reader.shell('rm -r modules layouts piko.config.ts');
    await reader.serving(
      (url) =>
        supertest(url)
          .get('/fr/board')
          .expect(200, /<h1>Annonces<.*Welcome/s),
      'node dist/server.js',
    );
  });
});

describe('in an express-generator app', () => {
  const reader = new Reader(inJavaScript);
  followsEveryStep(reader, STARTS[1]);

  it('keeps its own pages, in Jade', () =>
    reader.serving(async (url) => {
      await supertest(url)
        .get('/')
        .expect(200, /Welcome to Express/);
      await supertest(url)
        .get('/nothing')
        .expect(404, /<h1>Not Found/);
    }));
});
