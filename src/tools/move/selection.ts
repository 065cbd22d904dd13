import type { NodePath } from '@babel/traverse';
import { didYouMean } from '../../core/errors';
import { ParseError } from '../source/source-file';
import type { Resolver } from '../source/values';
import { MoveError } from './cannot-move';
import { isTestFile } from './home';
import { lastFunctionOf, mayHaveRoutes, routesIn, type RouteCall } from './routes';

/** Which routes a command is for. Without `file`, all of the project's. */
export interface Selector {
  readonly file?: string | undefined;
  /** Such as `GET /:id`. Without any, all of the file's. */
  readonly routes: readonly string[];
}

export interface SelectedRoute extends RouteCall {
  readonly file: string;
  /** The expression that the route ends in. */
  readonly site: NodePath;
}

/** The selected routes, and the files that could not be read for routes. */
export function selectRoutes(
  selector: Selector,
  resolver: Resolver,
  onFile: (done: number, total: number) => void,
): { routes: SelectedRoute[]; unparsed: ParseError[] } {
  const { project } = resolver;
  const { file } = selector;
  if (file && !project.has(file)) {
    const problem = project.exists(file)
      ? 'is no source file of this folder, is in node_modules, or is ignored by git'
      : 'does not exist';
    throw new MoveError(`${project.show(file)} ${problem}.`);
  }
  const files = file
    ? [file]
    : project.files.filter((each) => !isTestFile(project.show(each)) && mayHaveRoutes(project.read(each).text));
  const unparsed: ParseError[] = [];
  const routes = files.flatMap((path, at) => {
    onFile(at, files.length);
    const parsed = project.tryParse(path);
    if (parsed instanceof ParseError) unparsed.push(parsed);
    const found = parsed instanceof ParseError ? [] : routesIn(parsed, resolver);
    return found.map((route) => ({ ...route, file: path, site: lastFunctionOf(route.last, resolver) }));
  });
  if (selector.routes.length === 0 || unparsed.length > 0) return { routes, unparsed };
  const nameOf = ({ method, path }: RouteCall): string => `${method} ${path}`;
  const wanted = selector.routes.map((name) =>
    name.trim().replace(/^(\w+)\s+/, (_all, method: string) => `${method.toUpperCase()} `),
  );
  const missing = wanted.find((name) => !routes.some((route) => nameOf(route) === name));
  if (missing !== undefined)
    throw new MoveError(`${project.show(file!)} has no route "${missing}".${didYouMean(missing, routes.map(nameOf))}`);
  return { routes: routes.filter((route) => wanted.includes(nameOf(route))), unparsed };
}
