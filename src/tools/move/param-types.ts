// In TypeScript, a handler's `req` and `res` may have more exact types than `this.req` and `this.res`.
import type { NodePath } from '@babel/traverse';
import type * as t from '@babel/types';
import { importOf } from '../source/imports';
import { dottedName, keyOf } from '../source/source-file';
import type { Resolver } from '../source/values';
import { CannotMove } from './cannot-move';
import {
  annotationOf,
  expressTypeName,
  isPlainExpressType,
  overlapsPlainType,
  takesPlainArguments,
} from './express-types';
import type { Snippet } from './snippet';

/** The type to cast `this.req` (at 0) or `this.res` (at 1) to, or nothing if their own types will do. */
export function typeOfParam(
  fn: NodePath<t.Function>,
  at: number,
  routePath: string,
  snippet: Snippet,
  resolver: Resolver,
): string | undefined {
  if (!snippet.file.isTypeScript) return undefined;
  const own = annotationOf(paramsOf(fn)[at]!);
  if (own) return isPlainExpressType(own) ? undefined : castTo(copied(own, snippet), overlapsPlainType(own, resolver));
  const whole = typeOfWhole(fn);
  if (whole && isPlainExpressType(whole)) return undefined;
  const given = handlerTypeArgumentsOf(fn);
  if (given) return at === 0 ? requestWith(given, snippet) : responseWith(given, snippet);
  if (whole) return castTo(`Parameters<${copied(whole, snippet)}>[${at}]`, false);
  if (!isInline(fn)) return typeOfUntyped(fn, 'any');
  const params = at === 0 ? pathParamsOf(fn, routePath) : undefined;
  return params && `${fromExpress('Request', snippet)}<${params}>`;
}

/**
 * The type that a handler which stays a function must be given in its new place, if it had one from its old place.
 * `wrapper` is the call around it that stays too.
 */
export function typeOfKept(
  fn: NodePath<t.Function>,
  wrapper: NodePath<t.CallExpression> | undefined,
  routePath: string,
  snippet: Snippet,
): string | undefined {
  if (!snippet.file.isTypeScript || paramsOf(fn).every(annotationOf)) return undefined;
  if (wrapper && (!fn.isDescendant(wrapper) || wrapper.node.typeParameters)) return undefined;
  const whole = typeOfWhole(wrapper ?? fn);
  if (whole) return isPlainExpressType(whole) ? undefined : copied(whole, snippet);
  const given = handlerTypeArgumentsOf(wrapper ?? fn);
  if (given) return `${fromExpress('RequestHandler', snippet)}<${copiedList(given, snippet)}>`;
  if (!isInline(fn)) return typeOfUntyped(fn, '(...args: any[]) => unknown');
  const params = annotationOf(paramsOf(fn)[0]!) ? undefined : pathParamsOf(fn, routePath);
  return params && `${fromExpress('RequestHandler', snippet)}<${params}>`;
}

function paramsOf(fn: NodePath<t.Function>): NodePath[] {
  return fn.get('params') as NodePath[];
}

function isInline({ parent }: NodePath): boolean {
  return parent.type === 'CallExpression' || parent.type === 'ArrayExpression';
}

/** Parameters with no type are `any`, unless the function is a member of an object that has a type. */
function typeOfUntyped(fn: NodePath<t.Function>, untyped: string): string {
  if (fn.findParent((each) => each.isObjectExpression() && typeOfWhole(each) !== undefined))
    throw new CannotMove('the object around it gives req and res their types. Write those types on the parameters');
  return untyped;
}

/** The type of the constant or field that holds the code, or the type that it is cast to. */
function typeOfWhole({ parentPath }: NodePath): NodePath | undefined {
  const holder = parentPath!;
  if (holder.isTSAsExpression() || holder.isTSSatisfiesExpression()) return holder.get('typeAnnotation') as NodePath;
  return annotationOf(holder.isVariableDeclarator() ? holder.get('id') : holder);
}

/** The `Params, …` of `RequestHandler<Params, …>`, `router.get<Params, …>()` or `asyncHandler<Params, …>()`. */
function handlerTypeArgumentsOf(code: NodePath): NodePath[] | undefined {
  const whole = typeOfWhole(code);
  if (whole && expressTypeName(whole) !== 'RequestHandler') return undefined;
  const owner = whole ?? code.parentPath!;
  if (!(owner.isTSTypeReference() || owner.isCallExpression()) || !owner.node.typeParameters) return undefined;
  const given = (owner as NodePath).get('typeParameters.params') as NodePath[];
  // A route's method may take its path first.
  const rest = given[0]!.isTSLiteralType() || given[0]!.isTSStringKeyword() ? given.slice(1) : given;
  return rest.length > 0 ? rest : undefined;
}

function requestWith(given: NodePath[], snippet: Snippet): string {
  return castTo(`${fromExpress('Request', snippet)}<${copiedList(given, snippet)}>`, takesPlainArguments(given));
}

/** Only the type of `res.locals` matters to an action. */
function responseWith([, , , , locals]: NodePath[], snippet: Snippet): string | undefined {
  return locals && castTo(`${fromExpress('Response', snippet)}<unknown, ${copied(locals, snippet)}>`, false);
}

function copied(type: NodePath, snippet: Snippet): string {
  snippet.include(type);
  return snippet.outdented(type.node);
}

function copiedList(types: NodePath[], snippet: Snippet): string {
  return types.map((each) => copied(each, snippet)).join(', ');
}

/** TypeScript refuses a direct cast between types that do not overlap, as two kinds of `Request<Params>` may not. */
function castTo(type: string, overlaps: boolean): string {
  return overlaps ? type : `unknown as ${type}`;
}

/** Express's types give an inline handler the parameters of its route's path. */
function pathParamsOf(fn: NodePath<t.Function>, routePath: string): string | undefined {
  const name = dottedName(fn.node.params[0]!);
  const uses = name ? fn.scope.getBinding(name)!.referencePaths : [];
  const readsParams = !name || uses.some(({ parent }) => (keyOf(parent) ?? 'params') === 'params');
  const fields = [...routePath.matchAll(/([:*])([A-Za-z_$][\w$]*)(\?)?/g)].map(
    ({ 1: kind, 2: field, 3: mark, index }) => {
      const isOptional = mark || /\{[^}]*$/.test(routePath.slice(0, index));
      return `${field}${isOptional ? '?' : ''}: ${kind === '*' ? 'string[]' : 'string'}`;
    },
  );
  return readsParams && fields.length > 0 ? `{ ${fields.join('; ')} }` : undefined;
}

/** Imports one of Express's types as the file does, or else under a name that it does not use for something else. */
function fromExpress(name: string, snippet: Snippet): string {
  const { program, text } = snippet.file;
  const binding = program.scope.getBinding(name);
  const own = binding && importOf(binding);
  if (own?.source === 'express' && own.members.join() === name) {
    snippet.needs.imports.push(own);
    return name;
  }
  const local = new RegExp(`(?<!\\.)\\b${name}\\b`).test(text) ? `Express${name}` : name;
  snippet.needs.imports.push({ local, source: 'express', members: [name], syntax: 'import', isTypeOnly: true });
  return local;
}
