import { spawnSync } from 'node:child_process';
import { resolve } from 'node:path';

/** The NUL-separated names that git prints, or nothing if the folder is in no repository or git is missing. */
function git(folder: string, args: string[], input?: string): string[] | undefined {
  const { status, stdout } = spawnSync('git', args, { cwd: folder, input, encoding: 'utf8', maxBuffer: 2 ** 30 });
  return status === 0 ? stdout.split('\0').filter(Boolean) : undefined;
}

/** The files below a folder that git tracks or would add. */
export function filesKnownToGit(folder: string): string[] | undefined {
  const names = git(folder, ['ls-files', '-z', '--cached', '--others', '--exclude-standard']);
  return names?.map((name) => resolve(folder, name));
}

/** Those of `files` that differ from the last commit, or are in none. Outside a repository there are none. */
export function uncommitted(folder: string, files: readonly string[]): string[] {
  const clean = git(folder, ['ls-files', '-z', '--cached']);
  if (!clean) return [];
  const staged = git(folder, ['diff', '-z', '--name-only', '--relative', '--cached']) ?? [];
  const edited = git(folder, ['diff', '-z', '--name-only', '--relative']) ?? [];
  const committed = new Set(clean.map((name) => resolve(folder, name)));
  for (const name of [...staged, ...edited]) committed.delete(resolve(folder, name));
  return files.filter((file) => !committed.has(file));
}

export function ignoredByGit(folder: string, files: readonly string[]): string[] {
  return git(folder, ['check-ignore', '-z', '--stdin'], files.join('\0')) ?? [];
}
