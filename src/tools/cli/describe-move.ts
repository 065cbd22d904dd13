import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { manifestOf } from '../../core/module-system';
import { isTestFile } from '../move/home';
import type { Result, RouteOutcome } from '../move/move';
import { diffOf } from '../move/write';
import type { Project } from '../source/project';
import type { MoveFlags } from './move';
import { isInstalled } from './project-setup';
import type { Outcome } from './run';

/** What `piko move` prints. It fails if a file was skipped or a route was refused. */
export function describeMove(
  result: Result<string>,
  project: Project,
  flags: MoveFlags,
  positionals: readonly string[],
): Outcome {
  const { routes } = result;
  const diff = flags['dry-run'] ? diffOf(project) : '';
  const unparsed = result.unparsed.map(({ file, line, message }) => ({ file: project.show(file), line, message }));
  const code = unparsed.length > 0 || routes.some(({ outcome }) => outcome === 'refused') ? 1 : 0;
  if (flags.json) {
    const json = { routes, ...(unparsed.length > 0 && { unparsed }), ...(diff && { diff }) };
    return { output: JSON.stringify(json, null, 2), code };
  }
  const parts = [
    diff.replace(/\n$/, ''),
    table(routes),
    unparsed.map(({ file, line, message }) => `${file}:${line} does not parse, and was skipped: ${message}`).join('\n'),
    flags['dry-run'] ? '' : filesChanged(project).join('\n'),
    counts(result, flags),
    nextStep(result, flags, positionals, project),
  ];
  return { output: parts.filter(Boolean).join('\n\n'), code };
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
  const makesApp = (path: string): boolean =>
    !isTestFile(project.show(path)) && /=\s*express\(\)/.test(project.read(path).text);
  const app = project.files.filter(makesApp).sort((a, b) => a.length - b.length)[0];
  const isMissing = !isInstalled('piko-express', resolve(project.folder, routes[0]!.file, '..'));
  return [
    ...(isMissing ? ['Install the library:', '  npm install piko-express'] : []),
    ...(usesOldJest(project.folder)
      ? ['piko-express does not load under Jest 26 or earlier. Upgrade Jest before you run your tests.']
      : []),
    'Next, check that the actions answer as the old handlers do:',
    `  npx piko compare --app ${app ? project.show(app) : '<the file that exports your app>'}`,
    'Then commit, and remove the old handlers when you no longer need a way back:',
    `  npx piko move --finish ${selection}`,
  ].join('\n');
}

function usesOldJest(folder: string): boolean {
  return Number(/^[~^]?(\d+)/.exec(manifestOf(folder).devDependencies?.jest ?? '')?.[1]) < 27;
}
