import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { compiledExample } from '../support/compiled';
import { sqliteFile } from '../support/databases';
import { startExample } from '../support/example';

test('the route that piko move has moved answers as its old handler does, in each language', async () => {
  const [folder, DATABASE_URL] = [compiledExample(), sqliteFile()];
  const site = await startExample({ DATABASE_URL }, folder);
  try {
    expect((await site.get('/legacy/posts/1').expect(200)).body).toEqual({ id: 1, title: expect.any(String) });
  } finally {
    await site.stop();
  }

  writeFileSync(join(folder, 'requests.txt'), '/legacy/posts/1\n/fr/legacy/posts/1\n/legacy/posts/999\n');
  const command = ['../dist/tools/cli/bin.js', 'compare', '--app', 'app.js', 'requests.txt', '--json'];
  const env = { ...process.env, DATABASE_URL, REDIS_URL: '', TEST_EXPRESS_PATH: require.resolve('express') };
  const args = ['--require', join(__dirname, 'use-express.js'), ...command];
  const { stdout } = await promisify(execFile)(process.execPath, args, { cwd: folder, env }).catch((failed) => failed);
  expect(JSON.parse(stdout)).toMatchObject({
    differences: [],
    routes: [{ method: 'GET', path: '/legacy/posts/:id', handler: 'legacy/post/view', state: 'same' }],
  });
});
