import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmdirSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { dirname, sep } from 'node:path';
import { createTwoFilesPatch } from 'diff';
import { ignoredByGit, uncommitted } from '../source/git';
import type { Project } from '../source/project';
import { decode } from '../source/source-file';
import { MoveError } from './cannot-move';

/** Throws unless every change may be written. `force` allows edits of files with uncommitted changes. */
export function checkChanges(project: Project, force: boolean): void {
  const files = [...project.changes.keys()];
  const [ignored] = ignoredByGit(
    project.folder,
    files.filter((file) => !existsSync(file)),
  );
  if (ignored)
    throw new MoveError(`git ignores ${project.show(ignored)}, which the move needs, so nothing was written.`);
  const existing = files.filter((file) => existsSync(file));
  const outside = existing.find(
    (file) =>
      !realpathSync(file).startsWith(realpathSync(project.folder) + sep) ||
      realpathSync(file).slice(realpathSync(project.folder).length).split(sep).includes('node_modules'),
  );
  if (outside)
    throw new MoveError(`${project.show(outside)} is a link to a file outside the project, so nothing was written.`);
  const dirty = force ? [] : uncommitted(project.folder, existing);
  if (dirty.length === 0) return;
  const list = dirty.map((file) => `\n  ${project.show(file)}`).join('');
  throw new MoveError(
    `nothing was written, since these files have uncommitted changes:${list}\nCommit them, so that git can undo this command, or add --force.`,
  );
}

/** Writes all of the changes. If one fails, those before it are undone. */
export function writeChanges(project: Project): void {
  const undo: (() => void)[] = [];
  try {
    for (const [path, content] of project.changes) {
      const before = existsSync(path) ? readFileSync(path) : undefined;
      const firstNewFolder = mkdirSync(dirname(path), { recursive: true });
      undo.push(() =>
        before ? writeFileSync(path, before) : rmSync(firstNewFolder ?? path, { recursive: true, force: true }),
      );
      if (content) writeFileSync(path, content.text, content.encoding);
      else rmSync(path);
    }
  } catch (error) {
    for (const step of undo.toReversed()) {
      try {
        step();
      } catch {
        // A file that could not be written cannot be restored either, and does not need it.
      }
    }
    throw new MoveError(`nothing was changed, since a file could not be written: ${(error as Error).message}`);
  }
  for (const [path, content] of project.changes) {
    if (!content && existsSync(dirname(path)) && readdirSync(dirname(path)).length === 0) rmdirSync(dirname(path));
  }
}

/** The changes as a unified diff. */
export function diffOf(project: Project): string {
  const patches = [...project.changes].map(([path, content]) => {
    const before = existsSync(path) ? decode(readFileSync(path)).text : undefined;
    const [from, to] = [
      before === undefined ? '/dev/null' : `a/${project.show(path)}`,
      content ? `b/${project.show(path)}` : '/dev/null',
    ];
    return createTwoFilesPatch(from, to, before ?? '', content?.text ?? '').replace(/^=+\n/, '');
  });
  return patches.join('');
}
