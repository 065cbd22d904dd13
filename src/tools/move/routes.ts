import type { NodePath } from '@babel/traverse';
import type { CallExpression, MemberExpression } from '@babel/types';
import { importOf } from '../source/imports';
import { dottedName, fileOf, keyOf, withoutCasts, type SourceFile } from '../source/source-file';
import type { Resolver, Value } from '../source/values';
import { actionCallsIn } from './action-calls';
import { looksLikeRoute } from './route-guess';

/** One call such as `router.get('/pets', …)`. */
export interface RouteCall {
  readonly call: NodePath<CallExpression>;
  /** In capitals. */
  readonly method: string;
  /** As it is written, without the paths that its Router is mounted on. */
  readonly path: string;
  readonly line: number;
  /** The last argument, which may be a list. */
  readonly last: NodePath;
  /** Whether the method is chosen at run time, as in `router[method](…)`. */
  readonly isComputed?: boolean;
}

const METHODS = ['get', 'post', 'put', 'patch', 'delete', 'del', 'options', 'head', 'all'];
const CHAINED = [...METHODS, 'use', 'param', 'set', 'enable', 'disable', 'engine'];
const ROUTER_PACKAGES = ['express', 'express-promise-router', 'express-async-router', 'router'];
/** Packages that take an app or a Router, and give it back with support for async handlers. */
const ROUTER_WRAPPERS = ['express-asyncify', '@awaitjs/express', '@root/async-router'];
const CALLS_A_METHOD = new RegExp(`(\\.\\s*|\\[['"])(${METHODS.join('|')})(['"]\\])?\\s*[(<]`);
const CALLS_A_COMPUTED_METHOD = /(app|router)\[[^\]]+\]\(/i;

/** A quick test, so that a file with no routes need not be parsed. */
export function mayHaveRoutes(text: string): boolean {
  return (
    (CALLS_A_METHOD.test(text) || CALLS_A_COMPUTED_METHOD.test(text)) &&
    /express|router|\b(app|server|api|routes?|req)\b/i.test(text)
  );
}

const routesByFile = new WeakMap<SourceFile, RouteCall[]>();

/** The routes that a file registers, in the order of its text. */
export function routesIn(file: SourceFile, resolver: Resolver): RouteCall[] {
  let routes = routesByFile.get(file);
  if (routes) return routes;
  routesByFile.set(file, (routes = []));
  if (!mayHaveRoutes(file.text)) return routes;
  file.program.traverse({
    CallExpression: {
      // On the way out, so that the calls of a chain come in the order in which they are written.
      exit(call) {
        const route = readRoute(call, resolver);
        if (route) routes.push(route);
      },
    },
  });
  return routes;
}

function readRoute(call: NodePath<CallExpression>, resolver: Resolver): RouteCall | undefined {
  const callee = call.get('callee');
  const verb = callee.isMemberExpression() ? keyOf(callee.node) : undefined;
  if (callee.isMemberExpression() && !verb) return readComputedRoute(call, callee, resolver);
  if (!callee.isMemberExpression() || !verb || !METHODS.includes(verb)) return undefined;
  const args = call.get('arguments');
  const chain = routeChainOf(callee.get('object'), resolver);
  const [router, path] = chain ? [chain.router, chain.path] : [callee.get('object'), args[0]];
  const last = args.at(-1);
  const handlers = chain ? args : args.slice(1);
  if (!last || !path || handlers.length === 0 || !handlers.every(mayBeHandler)) return undefined;
  if (!isRouter(router, resolver) && !looksLikeRoute(router, path, last, resolver)) return undefined;
  const method = verb === 'del' ? 'DELETE' : verb.toUpperCase();
  const text =
    path.node.type === 'StringLiteral' ? path.node.value : fileOf(call).textOf(path.node).replace(/\s+/g, ' ');
  return { call, method, path: text, line: callee.node.property.loc!.start.line, last };
}

function readComputedRoute(
  call: NodePath<CallExpression>,
  callee: NodePath<MemberExpression>,
  resolver: Resolver,
): RouteCall | undefined {
  const [path, ...handlers] = call.get('arguments');
  if (!path || handlers.length === 0 || !isRouter(callee.get('object'), resolver)) return undefined;
  const file = fileOf(call);
  const [method, text] = [`[${file.textOf(callee.node.property)}]`, file.textOf(path.node).replace(/\s+/g, ' ')];
  return { call, method, path: text, line: call.node.loc!.start.line, last: handlers.at(-1)!, isComputed: true };
}

/** Finds the `router.route(path)` that a chain of methods starts with. */
function routeChainOf(
  path: NodePath,
  resolver: Resolver,
): { router: NodePath; path: NodePath | undefined } | undefined {
  const value = resolver.valueOf(path);
  const callee = value.kind === 'call' ? value.path.get('callee') : undefined;
  if (value.kind !== 'call' || !callee?.isMemberExpression()) return undefined;
  const name = keyOf(callee.node) ?? '';
  if (name === 'route') return { router: callee.get('object'), path: value.path.get('arguments')[0] };
  return METHODS.includes(name) ? routeChainOf(callee.get('object'), resolver) : undefined;
}

function mayBeHandler(path: NodePath): boolean {
  return !path.isLiteral() && !path.isObjectExpression();
}

/** Whether the source shows that this is an Express app or Router. */
export function isRouter(path: NodePath, resolver: Resolver): boolean {
  return isRouterValue(resolver.valueOf(path), resolver) || hasRouterType(withoutCasts(path), resolver);
}

export function isRouterValue(value: Value, resolver: Resolver): boolean {
  if (value.kind !== 'call') return false;
  const callee = value.path.get('callee');
  if (callee.isMemberExpression() && CHAINED.includes(keyOf(callee.node) ?? ''))
    return isRouter(callee.get('object'), resolver);
  const made = resolver.calleeOf(value);
  if (made.kind === 'package' && ROUTER_PACKAGES.includes(made.name))
    return made.members.every((name) => ['default', 'Router', 'AsyncRouter'].includes(name));
  if (made.kind === 'package' && ROUTER_WRAPPERS.includes(made.name)) {
    const [wrapped] = value.path.get('arguments');
    return !wrapped || isRouter(wrapped, resolver);
  }
  // Express under another path, as in its own examples.
  return /^express(\.Router)?$/.test(dottedName(callee.node) ?? '');
}

/** Whether a name is declared with Express's `Router`, `Express` or `Application` as its type. */
function hasRouterType(path: NodePath, resolver: Resolver): boolean {
  const annotation = path.isIdentifier() ? path.scope.getBinding(path.node.name)?.identifier.typeAnnotation : undefined;
  if (annotation?.type !== 'TSTypeAnnotation') return false;
  const [, root] =
    /^(?=(\w+))(?:\w+\.)?(?:I?Router|Express|Application)$/.exec(fileOf(path).textOf(annotation.typeAnnotation)) ?? [];
  const binding = root ? path.scope.getBinding(root) : undefined;
  return Boolean(binding && importOf(binding) && isFromExpress(resolver.ofBinding(binding)));
}

function isFromExpress(value: Value): boolean {
  return value.kind === 'package' && value.name.startsWith('express');
}

/** The files whose lists `lastFunctionOf` has looked into. They are about to get a `piko.action()`. */
const filesWithLists = new WeakSet<SourceFile>();

/**
 * The expression that a route ends in. Where the last argument is a list, that is the list's last item, which may be
 * in another file.
 */
export function lastFunctionOf(last: NodePath, resolver: Resolver, depth = 0): NodePath {
  const value = resolver.valueOf(last.isSpreadElement() ? last.get('argument') : last);
  const item = value.kind === 'list' && depth < 10 ? value.path.get('elements').at(-1) : undefined;
  if (item?.node) filesWithLists.add(fileOf(item as NodePath));
  return item?.node ? lastFunctionOf(item as NodePath, resolver, depth + 1) : last;
}

/** Whether a file registers routes or holds a `piko.action()`. No new file may import such a file. */
export function isRoutesFile(file: SourceFile, resolver: Resolver): boolean {
  return filesWithLists.has(file) || routesIn(file, resolver).length > 0 || actionCallsIn(file).length > 0;
}
