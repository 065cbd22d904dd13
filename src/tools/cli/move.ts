import { resolve } from 'node:path';
import { MoveError } from '../move/cannot-move';
import { finish } from '../move/finish';
import { move } from '../move/move';
import type { Selector } from '../move/selection';
import { checkChanges, writeChanges } from '../move/write';
import { Project } from '../source/project';
import { ParseError } from '../source/source-file';
import { describeMove } from './describe-move';
import type { Outcome } from './run';
import { UsageError } from './usage-error';

export interface MoveFlags {
  all?: boolean;
  finish?: boolean;
  to?: string;
  keep?: boolean;
  'dry-run'?: boolean;
  force?: boolean;
  json?: boolean;
}

export async function moveCommand(flags: MoveFlags, positionals: readonly string[], folder: string): Promise<Outcome> {
  const selector = selectorOf(flags, positionals, folder);
  const project = new Project(folder);
  const showProgress = progressLine();
  try {
    const result = flags.finish
      ? await finish(project, selector, showProgress)
      : await move(project, selector, { ...flags, onProgress: showProgress });
    // This comes first, since it compares the changes with the disk.
    const outcome = describeMove(result, project, flags, positionals);
    checkChanges(project, flags.force === true || flags['dry-run'] === true);
    if (!flags['dry-run']) writeChanges(project);
    return outcome;
  } catch (error) {
    if (error instanceof ParseError)
      throw new UsageError(
        `${project.show(error.file)}:${error.line} does not parse, so nothing was written: ${error.message}`,
      );
    throw error instanceof MoveError ? new UsageError(error.message) : error;
  } finally {
    showProgress('');
  }
}

function selectorOf(
  { all, finish, to, keep }: MoveFlags,
  [file, ...routes]: readonly string[],
  folder: string,
): Selector {
  if (Boolean(all) === (file !== undefined))
    throw new UsageError('give either a file or --all, as in: piko move routes/pets.js');
  if (finish && (to !== undefined || keep)) throw new UsageError('--finish takes neither --to nor --keep.');
  const notRoute = routes.find((each) => !/^\s*[a-z]+\s+\S/i.test(each));
  if (notRoute !== undefined)
    throw new UsageError(`"${notRoute}" is not a route such as "GET /:id". Give one file, or --all.`);
  return { file: file === undefined ? undefined : resolve(folder, file), routes };
}

/** Rewrites one line of a terminal, at most ten times a second. An empty text clears it. */
function progressLine(): (text: string) => void {
  let shownAt = 0;
  return (text) => {
    if (!process.stderr.isTTY || (text !== '' && Date.now() - shownAt < 100)) return;
    shownAt = Date.now();
    process.stderr.write(`\r\x1b[K${text.slice(0, (process.stderr.columns || 80) - 1)}`);
  };
}
