import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { MoveError } from '../move/cannot-move';
import { finish } from '../move/finish';
import { move, type Result, type RouteOutcome } from '../move/move';
import type { Selector } from '../move/selection';
import { checkChanges, diffOf, writeChanges } from '../move/write';
import { Project } from '../source/project';
import { ParseError } from '../source/source-file';
import { isInstalled } from './project-setup';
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
    const diff = flags['dry-run'] ? diffOf(project) : '';
    const files = filesChanged(project);
    checkChanges(project, Boolean(flags.force ?? flags['dry-run']));
    if (!flags['dry-run']) writeChanges(project);
    const unparsed = result.unparsed.map(({ file, line, message }) => ({ file: project.show(file), line, message }));
    const code = unparsed.length > 0 || result.routes.some(({ outcome }) => outcome === 'refused') ? 1 : 0;
    if (flags.json)
      return {
        output: JSON.stringify(
          { routes: result.routes, ...(unparsed.length > 0 && { unparsed }), ...(diff && { diff }) },
          null,
          2,
        ),
        code,
      };
    const parts = [
      diff.trimEnd(),
      table(result.routes),
      unparsed
        .map(({ file, line, message }) => `${file}:${line} does not parse, and was skipped: ${message}`)
        .join('\n'),
      flags['dry-run'] ? '' : files.join('\n'),
      counts(result, flags),
      nextStep(result, flags, positionals, project),
    ];
    return { output: parts.filter(Boolean).join('\n\n'), code };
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

function filesChanged(project: Project): string[] {
  const lines = [...project.changes].map(
    ([path, content]) => `${!content ? 'Deleted' : existsSync(path) ? 'Changed' : 'Created'} ${project.show(path)}`,
  );
  return lines.sort();
}

function table(routes: readonly RouteOutcome<string>[]): string {
  const rows = routes.map(({ outcome, method, path, file, line, handler, reason }) => {
    const result = handler && reason ? `${handler} (${reason})` : (handler ?? `${reason}`);
    return [outcome, `${method} ${path}`, `${file}:${line}`, result];
  });
  const widths = [0, 1, 2].map((at) => Math.min(48, Math.max(0, ...rows.map((row) => row[at]!.length))));
  return rows.map((row) => row.map((cell, at) => cell.padEnd(widths[at] ?? 0)).join('  ')).join('\n');
}

function counts({ routes, unchanged }: Result<string>, flags: MoveFlags): string {
  if (routes.length + unchanged === 0)
    return flags.finish ? 'There is no moved route to finish.' : 'No Express route was found.';
  const outcomes = flags.finish ? ['finished', 'refused'] : ['rewritten', 'kept', 'left'];
  const parts = outcomes.map((name) => `${routes.filter(({ outcome }) => outcome === name).length} ${name}`);
  if (unchanged > 0) parts.push(`${unchanged} ${flags.finish ? 'finished' : 'moved'} already`);
  const total = routes.length + unchanged;
  return `${total} ${total === 1 ? 'route' : 'routes'}: ${parts.join(', ')}.${flags['dry-run'] ? ' Nothing was written.' : ''}`;
}

function nextStep(
  { routes }: Result<string>,
  flags: MoveFlags,
  positionals: readonly string[],
  project: Project,
): string {
  if (project.changes.size === 0) return '';
  if (flags['dry-run']) return 'To make these changes, run the command again without --dry-run.';
  if (flags.finish) return 'Next, run your tests, and commit.';
  const selection = flags.all
    ? '--all'
    : positionals.map((each) => (/^[\w./-]+$/.test(each) ? each : `"${each}"`)).join(' ');
  const makesApp = (path: string): boolean => /=\s*express\(\)/.test(project.read(path).text);
  const app = project.files.filter(makesApp).sort((a, b) => a.length - b.length)[0];
  const isMissing = !isInstalled('piko-express', resolve(project.folder, routes[0]!.file, '..'));
  return [
    ...(isMissing ? ['Install the library:', '  npm install piko-express'] : []),
    'Next, check that the actions answer as the old handlers do:',
    `  npx piko compare --app ${app ? project.show(app) : '<the file that exports your app>'}`,
    'Then commit, and remove the old handlers when you no longer need a way back:',
    `  npx piko move --finish ${selection}`,
  ].join('\n');
}
