// Tells a route from other calls of `get` and `post` where the source does not show what the object is, as in
// `module.exports = (app) => …`. Only names can tell there.
import { dirname } from 'node:path';
import type { NodePath } from '@babel/traverse';
import { manifestOf } from '../../core/module-system';
import { dottedName, fileOf, withoutCasts, type SourceFile } from '../source/source-file';
import type { Resolver } from '../source/values';
import { handlerOf } from './handler';

const ROUTER_NAME = /(^|[._#])(app|router|routes?)$|[a-z](App|Router)$/;
const OTHER_FRAMEWORKS = 'fastify|fastify-plugin|koa|koa-router|@koa/router|hono|elysia|restify|polka|@tinyhttp/app';
const OTHER_FRAMEWORK = new RegExp(`^(${OTHER_FRAMEWORKS})$`);
const IMPORTS_OTHER_FRAMEWORK = new RegExp(`(from\\s*|require\\()['"](${OTHER_FRAMEWORKS})['"]`);

export function looksLikeRoute(router: NodePath, path: NodePath, last: NodePath, resolver: Resolver): boolean {
  if (isSomethingElse(router, resolver) || !looksLikePath(path) || usesOtherFramework(fileOf(router))) return false;
  const params = handlerOf(last, resolver)?.fn.node.params ?? [];
  const [first = '', second = ''] = params.map((param) => dottedName(param)?.replace(/^_/, ''));
  const isOtherCallback = /^(ctx|context|c|err|error)$/.test(first) || /^(reply|h)$/.test(second);
  const takesReqAndRes = first.startsWith('req') && second.startsWith('res');
  return !isOtherCallback && (takesReqAndRes || ROUTER_NAME.test(dottedName(withoutCasts(router).node) ?? ''));
}

/** An HTTP client, a cache, or another framework's router. */
function isSomethingElse(router: NodePath, resolver: Resolver): boolean {
  const owner = resolver.valueOf(router);
  return ['package', 'instance', 'object'].includes(owner.kind) || resolver.calleeOf(owner).kind === 'package';
}

function looksLikePath(path: NodePath): boolean {
  if (path.isStringLiteral()) return /^([/*]|$)/.test(path.node.value);
  return /^`(\/|\$\{)|['"`]\/|^\/|path|url|route|prefix|base|endpoint|api/i.test(fileOf(path).textOf(path.node));
}

const isOfOtherFramework = new WeakMap<SourceFile, boolean>();

/** Whether the file imports a framework that is not Express, or its package depends only on such a one. */
function usesOtherFramework(file: SourceFile): boolean {
  if (!isOfOtherFramework.has(file)) {
    const { dependencies, devDependencies } = manifestOf(dirname(file.path));
    const names = Object.keys({ ...dependencies, ...devDependencies });
    const hasOnlyOther = !names.includes('express') && names.some((name) => OTHER_FRAMEWORK.test(name));
    isOfOtherFramework.set(file, hasOnlyOther || IMPORTS_OTHER_FRAMEWORK.test(file.text));
  }
  return isOfOtherFramework.get(file)!;
}
