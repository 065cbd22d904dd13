import { fileOf, type ParseError } from '../source/source-file';
import type { Project } from '../source/project';
import { Resolver } from '../source/values';
import { actionCallsIn, readActionCall } from './action-calls';
import { CannotMove, MoveError } from './cannot-move';
import { fingerprintOf, readFingerprints, saveFingerprints } from './fingerprints';
import { formatChanges } from './format';
import { byHome } from './home';
import { Mover } from './mover';
import { selectRoutes, type SelectedRoute, type Selector } from './selection';

export interface MoveOptions {
  /** Such as `zoo/pet`. */
  readonly to?: string | undefined;
  readonly keep?: boolean | undefined;
  onProgress(text: string): void;
}

/** What a command has done with one route. */
export interface RouteOutcome<Outcome extends string> {
  readonly file: string;
  readonly line: number;
  readonly method: string;
  readonly path: string;
  readonly outcome: Outcome;
  readonly handler?: string | undefined;
  readonly reason?: string | undefined;
}

export interface Result<Outcome extends string> {
  readonly routes: RouteOutcome<Outcome>[];
  /** How many of the selected routes needed nothing. */
  readonly unchanged: number;
  readonly unparsed: readonly ParseError[];
}

/** Moves the selected routes. The edits are left in `project.changes`. */
export async function move(
  project: Project,
  selector: Selector,
  options: MoveOptions,
): Promise<Result<'rewritten' | 'kept' | 'left'>> {
  const resolver = new Resolver(project);
  const to = options.to === undefined ? undefined : parseTo(options.to);
  const { routes: selected, unparsed } = selectRoutes(selector, resolver, (done, total) =>
    options.onProgress(`Reading file ${done + 1} of ${total}`),
  );
  const routes = selected.filter(({ site }) => !readActionCall(site));
  const outcomes = new Map<SelectedRoute, RouteOutcome<'rewritten' | 'kept' | 'left'>>();
  const copies = new Map<string, { handlers: Set<string>; files: Set<string> }>();

  for (const [home, own] of byHome(project, routes)) {
    const mover = new Mover(resolver, own, home, { to, keep: options.keep });
    const copied = { handlers: new Set<string>(), files: new Set<string>() };
    copies.set(home, copied);
    for (const route of own) {
      options.onProgress(`Moving route ${outcomes.size + 1} of ${routes.length}`);
      try {
        const { outcome, handler, reason, isCopy } = mover.move(route);
        outcomes.set(route, { ...placeOf(route, project), outcome, handler, reason });
        if (isCopy) copied.handlers.add(handler);
        copied.files.add(fileOf(route.site).path);
      } catch (error) {
        if (!(error instanceof CannotMove)) throw error;
        outcomes.set(route, { ...placeOf(route, project), outcome: 'left', reason: error.message });
      }
    }
    mover.save();
  }

  await formatChanges(project, (text) => options.onProgress(text));
  for (const [home, { handlers, files }] of copies) recordFingerprints(project, home, handlers, files);
  return { routes: routes.map((route) => outcomes.get(route)!), unchanged: selected.length - routes.length, unparsed };
}

export function placeOf(
  { file, line, method, path }: SelectedRoute,
  project: Project,
): Pick<RouteOutcome<string>, 'file' | 'line' | 'method' | 'path'> {
  return { file: project.show(file), line, method, path };
}

function recordFingerprints(
  project: Project,
  home: string,
  handlers: ReadonlySet<string>,
  files: ReadonlySet<string>,
): void {
  if (handlers.size === 0) return;
  const resolver = new Resolver(project);
  const fingerprints = readFingerprints(project, home);
  for (const { handler, old } of [...files].flatMap((file) => actionCallsIn(project.parse(file)))) {
    if (old && handlers.has(handler)) fingerprints.set(handler, fingerprintOf(old, resolver));
  }
  saveFingerprints(project, home, fingerprints);
}

function parseTo(to: string): { module: string; controller: string } {
  const ids = to.split('/');
  if (ids.length < 2 || !ids.every((id) => /^[a-z][a-z\d]*(-[a-z][a-z\d]*)*$/.test(id)))
    throw new MoveError(`--to takes a module and a controller in lower case, as in "zoo/pet", but got "${to}".`);
  return { module: ids.slice(0, -1).join('/'), controller: ids.at(-1)! };
}
