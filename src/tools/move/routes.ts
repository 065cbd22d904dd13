import type { NodePath } from '@babel/traverse';
import type { CallExpression } from '@babel/types';
import { importOf } from '../source/imports';
import { dottedName, fileOf, keyOf, withoutCasts, type SourceFile } from '../source/source-file';
import type { Resolver, Value } from '../source/values';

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
}

const METHODS = ['get', 'post', 'put', 'patch', 'delete', 'del', 'options', 'head', 'all'];
const CHAINED = [...METHODS, 'use', 'param', 'set', 'enable', 'disable', 'engine'];
const ROUTER_PACKAGES = ['express', 'express-promise-router', 'router'];

/** A quick test, so that a file with no routes need not be parsed. */
export function mayHaveRoutes(text: string): boolean {
  return (
    new RegExp(`\\.\\s*(${METHODS.join('|')})\\s*[(<]`).test(text) && /express|router|\bapp\b|\broutes?\b/i.test(text)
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
  if (!callee.isMemberExpression() || !verb || !METHODS.includes(verb)) return undefined;
  const args = call.get('arguments');
  const chain = routeChainOf(callee.get('object'), resolver);
  const [router, path] = chain ? [chain.router, chain.path] : [callee.get('object'), args[0]];
  const last = args.at(-1);
  if (!last || !path || last === path || !mayBeHandler(last)) return undefined;
  if (!isRouter(router, resolver) && !looksLikeRoute(router, path, last, resolver)) return undefined;
  const method = verb === 'del' ? 'DELETE' : verb.toUpperCase();
  const text =
    path.node.type === 'StringLiteral' ? path.node.value : fileOf(call).textOf(path.node).replace(/\s+/g, ' ');
  return { call, method, path: text, line: callee.node.property.loc!.start.line, last };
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
    return made.members.every((name) => name === 'default' || name === 'Router');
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

/** For an app that is handed in, as in `module.exports = (app) => …`, where only the names can tell. */
function looksLikeRoute(router: NodePath, path: NodePath, last: NodePath, resolver: Resolver): boolean {
  const owner = resolver.valueOf(router);
  // An HTTP client, a cache, or another framework's router.
  if (owner.kind === 'package' || owner.kind === 'instance' || resolver.calleeOf(owner).kind === 'package')
    return false;
  const text = fileOf(path).textOf(path.node);
  const isPath = path.isStringLiteral() ? /^.[/*]/.test(text) : /^`(\/|\$\{)|['"]\/|^\/|path|url|route/i.test(text);
  if (!isPath) return false;
  const name = dottedName(withoutCasts(router).node) ?? '';
  const handler = resolver.valueOf(last);
  const params = handler.kind === 'function' ? handler.path.node.params.map((param) => dottedName(param) ?? '') : [];
  if (/^_?(ctx|context|c|err|error)$/.test(params[0] ?? '') || /^_?(reply|h)$/.test(params[1] ?? '')) return false;
  return (
    /(^|[._])(app|router|routes?)$|[a-z](App|Router)$/.test(name) ||
    (/^_?req/.test(params[0] ?? '') && /^_?res/.test(params[1] ?? ''))
  );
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

/** A call of `piko.action(handler, options)`. */
export interface ActionCall {
  readonly call: NodePath<CallExpression>;
  readonly handler: string;
  /** The value of `old`. */
  readonly old: NodePath | undefined;
}

export function readActionCall(call: NodePath): ActionCall | undefined {
  if (!call.isCallExpression() || !/piko\w*\.action$/i.test(dottedName(call.node.callee) ?? '')) return undefined;
  const [handler, options] = call.get('arguments');
  if (!handler?.isStringLiteral()) return undefined;
  const old = options?.isObjectExpression()
    ? options.get('properties').find(({ node }) => keyOf(node) === 'old')
    : undefined;
  return { call, handler: handler.node.value, old: old?.isObjectProperty() ? old.get('value') : old };
}

/** Every `piko.action()` of a file. */
export function actionCallsIn(file: SourceFile): ActionCall[] {
  const calls: ActionCall[] = [];
  if (!file.text.includes('.action')) return calls;
  file.program.traverse({
    CallExpression(path) {
      const call = readActionCall(path);
      if (call) calls.push(call);
    },
  });
  return calls;
}

/** Whether a file registers routes or holds a `piko.action()`. No new file may import such a file. */
export function isRoutesFile(file: SourceFile, resolver: Resolver): boolean {
  return filesWithLists.has(file) || routesIn(file, resolver).length > 0 || actionCallsIn(file).length > 0;
}
