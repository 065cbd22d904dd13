import { internalsOf } from '../../boot/engine';
import { nameOf } from '../../dispatch/pipeline';
import { listRoutes, type ListedRoute } from '../report/route-list';
import { migrationReport, type ReportedRoute } from '../../express/migration-report';
import { loadExpressApp } from './load-app';
import { loadApplication } from './load-project';
import { UsageError } from './usage-error';

interface RoutesOptions {
  app?: string;
  config?: string;
  json?: boolean;
}

export async function routes({ app, config, json }: RoutesOptions, folder: string): Promise<string> {
  if (app === undefined) return listActions(folder, config, json);
  if (config !== undefined) throw new UsageError('give --app or --config, not both: an app brings its own layers.');
  const report = await migrationReport(await loadExpressApp(folder, app));
  return json ? JSON.stringify(report, null, 2) : describeReport(report);
}

async function listActions(folder: string, config: string | undefined, json = false): Promise<string> {
  const app = internalsOf(await loadApplication(folder, config));
  await app.boot();
  const { applyActionCalls } = require('./action-calls') as typeof import('./action-calls');
  const onExpress = applyActionCalls(app, folder);
  const listed = listRoutes(app);
  if (json) return JSON.stringify(listed, null, 2);
  const hasLists = listed.some(({ middleware }) => middleware);
  const rows = listed.map(({ methods, path, handler, middleware, filters, implicit }) => [
    methods.join(),
    path,
    implicit ? `${handler} (implicit)` : handler,
    ...(hasLists ? [middleware?.join(', ') ?? '(none)'] : []),
    filters.join(', ') || '(none)',
  ]);
  const count = (routes: ListedRoute[]): number => new Set(routes.map(({ handler }) => handler)).size;
  const unguarded = listed.filter(({ middleware, filters }) => !middleware && filters.length === 0);
  return [
    table([['METHODS', 'PATH', 'HANDLER', ...(hasLists ? ['MIDDLEWARE'] : []), 'FILTERS'], ...rows]),
    '',
    `Reachable actions: ${count(listed)}. With no ${hasLists ? 'middleware or ' : ''}filter: ${count(unguarded)}.`,
    ...(app.compiled.piped.queue.length > 0
      ? [`Piped before all of them: ${app.compiled.piped.queue.map(nameOf).join(', ')}.`]
      : []),
    ...(onExpress.length > 0
      ? [`Actions that the source puts on Express routes: ${onExpress.length}. List those with --app <file>.`]
      : []),
  ].join('\n');
}

const isNotMoved = ({ owner, hiddenBy, stage }: ReportedRoute): boolean => owner === 'express' && !hiddenBy && !stage;
const isMoved = ({ hiddenBy, stage }: ReportedRoute): boolean => stage === 'moved' && !hiddenBy;
const isFinished = ({ hiddenBy, stage }: ReportedRoute): boolean => stage === 'finished' && !hiddenBy;

const SECTIONS: [title: string, holds: (route: ReportedRoute) => boolean][] = [
  ['Still on Express', isNotMoved],
  ['Moved, with the old handler', isMoved],
  ['Finished', isFinished],
  ['On Piko', ({ owner, hiddenBy }) => owner === 'piko' && !hiddenBy],
  ['Hidden by Piko: safe to delete', ({ owner, hiddenBy, note }) => owner === 'express' && !!hiddenBy && !note],
  [
    'Hidden by Piko: look before you delete',
    ({ owner, hiddenBy, note }) => owner === 'express' && !!hiddenBy && !!note,
  ],
  ['Piko routes that an earlier route hides', ({ owner, hiddenBy }) => owner === 'piko' && !!hiddenBy],
];

function describeReport(report: ReportedRoute[]): string {
  const sections = SECTIONS.flatMap(([title, holds]) => {
    const rows = report.filter(holds).map(({ method, path, handler, hiddenBy, note }) => {
      const remarks = [handler, hiddenBy && `hidden by ${hiddenBy}`, note && `(${note})`];
      return [`  ${method}`, path, remarks.filter(Boolean).join('  ')];
    });
    return rows.length > 0 ? `${title} (${rows.length})\n${table(rows)}` : [];
  });
  const [notMoved, moved, finished] = [isNotMoved, isMoved, isFinished].map((holds) => report.filter(holds).length);
  const closing = [
    report.some(({ stage }) => stage) && `Express routes: ${notMoved} not moved, ${moved} moved, ${finished} finished.`,
    report.some(({ owner }) => owner === 'piko') &&
      'Safe is about paths and middleware, in the letter case shown. For the answers, run piko compare.',
  ].filter(Boolean);
  const nothing = 'No Piko route was found. The report sees a pikoRouter() only where it is given straight to use().';
  return [...sections, closing.join('\n') || nothing].join('\n\n');
}

function table(rows: string[][]): string {
  const widths = rows[0]!.map((_cell, column) => rows.reduce((width, row) => Math.max(width, row[column]!.length), 0));
  return rows
    .map((row) =>
      row
        .map((cell, column) => cell.padEnd(widths[column]!))
        .join('  ')
        .trimEnd(),
    )
    .join('\n');
}
