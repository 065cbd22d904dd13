// In TypeScript, a handler's `req` and `res` may have more exact types than `this.req` and `this.res`.
import type { NodePath } from '@babel/traverse';
import type * as t from '@babel/types';
import { importOf } from '../source/imports';
import { dottedName, keyOf } from '../source/source-file';
import { CannotRewrite } from './cannot-move';
import type { Snippet } from './snippet';

/** The type to cast `this.req` (at 0) or `this.res` (at 1) to, or nothing if their own types will do. */
export function typeOfParam(
  fn: NodePath<t.Function>,
  at: number,
  routePath: string,
  snippet: Snippet,
): string | undefined {
  if (!snippet.file.isTypeScript) return undefined;
  const own = annotationOf((fn.get('params') as NodePath[])[at]!);
  if (own) return isPlainExpressType(own) ? undefined : castTo(copied(own, snippet), own);
  const whole = typeOfWhole(fn, snippet);
  if (whole) return `unknown as Parameters<${whole}>[${at}]`;
  if (isWrappedWithTypes(fn)) throw new CannotRewrite('its wrapper gives req and res their types');
  return at === 0 ? requestTypeOf(fn, routePath, snippet) : undefined;
}

/** The type that a handler which stays a function must be given in its new place, if it had one from its old place. */
export function typeOfKept(fn: NodePath<t.Function>, routePath: string, snippet: Snippet): string | undefined {
  if (!snippet.file.isTypeScript || (fn.get('params') as NodePath[]).every(annotationOf)) return undefined;
  const whole = typeOfWhole(fn, snippet);
  const params = whole || annotationOf((fn.get('params') as NodePath[])[0]!) ? undefined : pathParamsOf(fn, routePath);
  return whole ?? (params && `${fromExpress('RequestHandler', snippet)}<${params}>`);
}

/** The type of the constant or field that holds the function, unless that is Express's plain `RequestHandler`. */
function typeOfWhole(fn: NodePath<t.Function>, snippet: Snippet): string | undefined {
  const { parentPath } = fn;
  const cast =
    parentPath.isTSAsExpression() || parentPath.isTSSatisfiesExpression()
      ? (parentPath.get('typeAnnotation') as NodePath)
      : undefined;
  const type = cast ?? annotationOf(parentPath.isVariableDeclarator() ? parentPath.get('id') : parentPath);
  return type && !isPlainExpressType(type) ? copied(type, snippet) : undefined;
}

/** Whether the function is the argument of a call such as `asyncHandler<Params>(…)`. */
function isWrappedWithTypes({ parent }: NodePath): boolean {
  return parent.type === 'CallExpression' && Boolean(parent.typeParameters);
}

function annotationOf(path: NodePath): NodePath | undefined {
  const annotation =
    'typeAnnotation' in path.node && path.node.typeAnnotation ? (path.get('typeAnnotation') as NodePath) : undefined;
  return annotation?.isTSTypeAnnotation() ? annotation.get('typeAnnotation') : undefined;
}

function isPlainExpressType(type: NodePath): boolean {
  if (!type.isTSTypeReference() || type.node.typeParameters) return false;
  const { typeName } = type.node;
  const root = typeName.type === 'TSQualifiedName' ? typeName.left : typeName;
  const binding = root.type === 'Identifier' ? type.scope.getBinding(root.name) : undefined;
  return binding !== undefined && importOf(binding)?.source === 'express';
}

function copied(type: NodePath, snippet: Snippet): string {
  snippet.include(type);
  return snippet.outdented(type.node);
}

/** TypeScript refuses a direct cast between types that do not overlap, as two kinds of `Request<Params>` may not. */
function castTo(text: string, type: NodePath): string {
  return type.isTSAnyKeyword() ? text : `unknown as ${text}`;
}

/** Express's types give an inline handler the parameters of its route's path. */
function requestTypeOf(fn: NodePath<t.Function>, routePath: string, snippet: Snippet): string | undefined {
  const params = pathParamsOf(fn, routePath);
  return params && `${fromExpress('Request', snippet)}<${params}>`;
}

function pathParamsOf(fn: NodePath<t.Function>, routePath: string): string | undefined {
  const name = dottedName(fn.node.params[0]!);
  const uses = name ? fn.scope.getBinding(name)!.referencePaths : [];
  const readsParams = !name || uses.some(({ parent }) => (keyOf(parent) ?? 'params') === 'params');
  const isInline = fn.parent.type === 'CallExpression' || fn.parent.type === 'ArrayExpression';
  const fields = [...routePath.matchAll(/([:*])([A-Za-z_$][\w$]*)(\?)?/g)].map(
    ({ 1: kind, 2: field, 3: mark, index }) => {
      const isOptional = mark || /\{[^}]*$/.test(routePath.slice(0, index));
      return `${field}${isOptional ? '?' : ''}: ${kind === '*' ? 'string[]' : 'string'}`;
    },
  );
  return readsParams && isInline && fields.length > 0 ? `{ ${fields.join('; ')} }` : undefined;
}

/** Imports one of Express's types, under a name that the file does not use for something else. */
function fromExpress(name: string, snippet: Snippet): string {
  const binding = snippet.file.program.scope.getBinding(name);
  const isTaken = binding
    ? importOf(binding)?.source !== 'express'
    : new RegExp(`\\b${name}\\b`).test(snippet.file.text);
  const local = isTaken ? `Express${name}` : name;
  snippet.needs.imports.push({ local, source: 'express', members: [name], syntax: 'import', isTypeOnly: true });
  return local;
}
