import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { deadLinksOf, pagesIn } from '../support/markdown';
import { places } from './support/places';
import { npx, ROOT, run, start } from './support/shell';

const { repository, tarball, unpacked } = places();

it('holds the build, the docs, the README and the licence, and nothing else', async () => {
  const sources = readdirSync(join(repository, 'src'), { recursive: true }).filter((file) => file.endsWith('.ts'));
  const build = sources.flatMap((file) => ['.js', '.d.ts'].map((kind) => `dist/${file.replace(/\.ts$/, kind)}`));
  const docs = readdirSync(join(repository, 'docs')).map((file) => `docs/${file}`);
  const listed = (await run(repository, ['tar', '-tzf', tarball])).trim().split('\n');
  const expected = [...build, ...docs, 'LICENSE', 'README.md', 'package.json'].map((file) => `package/${file}`);
  expect(listed.sort()).toEqual(expected.sort());
});

it.each(pagesIn(ROOT).filter((page) => page !== 'CONTRIBUTING.md'))('has all that %s links to', (page) => {
  expect(deadLinksOf(join(unpacked, page))).toEqual([]);
});

it.concurrent.each([
  ['publint', ['run', '--strict'], 'All good!'],
  ['attw', ['--no-definitely-typed'], 'No problems found'],
])('is clean by %s', async (tool, options, verdict) => {
  const result = await start(ROOT, npx(tool, ...options, tarball)).ended;
  expect(result).toMatchObject({ status: 0, output: expect.stringContaining(verdict) });
});
