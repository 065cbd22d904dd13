import { appendFileSync, cpSync, lstatSync, mkdtempSync, realpathSync, renameSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import cleanUp from './clean-up';
import { places } from './places';
import { ROOT, run } from './shell';

/** Commits and packs a copy of the working tree, since `npm pack` deletes and rebuilds dist/. */
export default async function pack() {
  process.env.PIKO_PACKAGE_WORK = realpathSync(mkdtempSync(join(tmpdir(), 'piko-package-')));
  const { work, repository, tarball } = places();
  try {
    await copyWorkingTree(repository);
    await commit(repository);
    symlinkSync(join(ROOT, 'node_modules'), join(repository, 'node_modules'));
    const printed = await run(repository, ['npm', 'pack', '--pack-destination', work]);
    renameSync(join(work, printed.trim().split('\n').at(-1)), tarball);
    await run(repository, ['tar', '-xzf', tarball]);
  } catch (error) {
    cleanUp();
    throw error;
  }
}

async function copyWorkingTree(target) {
  const listed = await run(ROOT, ['git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard']);
  for (const file of listed.split('\0')) {
    if (lstatSync(join(ROOT, file), { throwIfNoEntry: false })?.isFile()) cpSync(join(ROOT, file), join(target, file));
  }
}

async function commit(repository) {
  // For a git URL npm installs every devDependency, then runs `prepare`. This line, the only difference from the
  // working tree, keeps the first step from compiling sqlite3, which takes minutes. The second step still runs.
  appendFileSync(join(repository, '.npmrc'), '\nignore-scripts=true\n');
  const git = ['git', '-c', 'user.name=test', '-c', 'user.email=test@example.com', '-c', 'commit.gpgsign=false'];
  await run(repository, [...git, 'init']);
  await run(repository, [...git, 'add', '.']);
  await run(repository, [...git, 'commit', '--message', 'The working tree']);
  // Without the line again, or `npm pack` would not build.
  cpSync(join(ROOT, '.npmrc'), join(repository, '.npmrc'));
}
