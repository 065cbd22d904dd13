// Tells how a type in the source relates to Express's own `Request`, `Response` and `RequestHandler`.
import { isAbsolute } from 'node:path';
import type { NodePath } from '@babel/traverse';
import type * as t from '@babel/types';
import { declarationsOf } from '../source/free-names';
import { importOf } from '../source/imports';
import { fileOf, SourceFile } from '../source/source-file';
import { relativePath } from '../source/style';
import type { Resolver, Value } from '../source/values';

/** Stops the search in a type that refers to itself. */
const MAX_DEPTH = 5;

export function annotationOf(path: NodePath): NodePath | undefined {
  const annotation =
    'typeAnnotation' in path.node && path.node.typeAnnotation ? (path.get('typeAnnotation') as NodePath) : undefined;
  return annotation?.isTSTypeAnnotation() ? annotation.get('typeAnnotation') : undefined;
}

/** The name that Express exports a type under, such as `Request`, if the type is one of Express's. */
export function expressTypeName(type: NodePath): string | undefined {
  const name = nameOf(type);
  const root = name?.type === 'TSQualifiedName' ? name.left : name;
  const binding = root?.type === 'Identifier' ? type.scope.getBinding(root.name) : undefined;
  const imported = binding && importOf(binding);
  if (imported?.source !== 'express') return undefined;
  return name?.type === 'TSQualifiedName' ? name.right.name : imported.members.at(-1);
}

/** Whether this is one of Express's types, with no type arguments. */
export function isPlainExpressType(type: NodePath): boolean {
  return expressTypeName(type) !== undefined && typeArgumentsOf(type).length === 0;
}

/** Whether TypeScript certainly accepts a direct cast to this type from the plain `Request` or `Response`. */
export function overlapsPlainType(type: NodePath, resolver: Resolver): boolean {
  if (type.isTSAnyKeyword() || extendsPlainType(type, resolver)) return true;
  return expressTypeName(type) === 'Request' && takesPlainArguments(typeArgumentsOf(type));
}

/** Whether `Request<…>` with these arguments overlaps the plain one. The two bodies are `any` there, so any type fits. */
export function takesPlainArguments([params, , , query]: NodePath[]): boolean {
  if (!params || query) return !query;
  if (params.isTSAnyKeyword() || params.isTSUnknownKeyword()) return true;
  return params.isTSTypeLiteral() && params.get('members').every((each) => annotationOf(each)?.isTSStringKeyword());
}

/** Whether a wrapper gives the parameters of its inline function other types than Express's plain ones. */
export function givesOwnTypes(wrapper: Value, fn: NodePath<t.Function>, resolver: Resolver): boolean {
  const params = (fn.get('params') as NodePath[]).slice(0, 2);
  if (wrapper.kind !== 'function' || !fileOf(fn).isTypeScript || params.every(annotationOf)) return false;
  const type = annotationOf((wrapper.path.get('params') as NodePath[])[0]!);
  return type === undefined || !isPlainHandlerType(type, resolver);
}

function isPlainHandlerType(type: NodePath, resolver: Resolver, depth = 0): boolean {
  if (isPlainExpressType(type)) return true;
  if (type.isTSFunctionType()) {
    const annotations = type.get('parameters').map(annotationOf);
    return annotations.every((each) => each !== undefined && isPlainExpressType(each));
  }
  const alias = depth < MAX_DEPTH ? declarationOf(type, resolver) : undefined;
  if (!alias?.isTSTypeAliasDeclaration()) return false;
  return isPlainHandlerType(alias.get('typeAnnotation'), resolver, depth + 1);
}

function extendsPlainType(type: NodePath, resolver: Resolver, depth = 0): boolean {
  if (isPlainExpressType(type)) return true;
  return depth < MAX_DEPTH && basesOf(type, resolver).some((each) => extendsPlainType(each, resolver, depth + 1));
}

/** The types that a type is known to be assignable to. */
function basesOf(type: NodePath, resolver: Resolver): NodePath[] {
  if (type.isTSIntersectionType()) return type.get('types');
  const declaration = declarationOf(type, resolver);
  if (declaration?.isTSTypeAliasDeclaration()) return [declaration.get('typeAnnotation')];
  return declaration?.isTSInterfaceDeclaration() && declaration.node.extends
    ? (declaration.get('extends') as NodePath[])
    : [];
}

/** The declaration of a named type, in its own file or in the file that it is imported from. */
function declarationOf(type: NodePath, { project }: Resolver): NodePath | undefined {
  const name = nameOf(type);
  if (name?.type !== 'Identifier') return undefined;
  const binding = type.scope.getBinding(name.name);
  const imported = binding && importOf(binding);
  const own = fileOf(type);
  const specifier =
    imported && (isAbsolute(imported.source) ? relativePath(own.path, imported.source) : imported.source);
  const path = specifier ? project.resolve(specifier, own.path) : own.path;
  const file = path && project.tryParse(path);
  if (!(file instanceof SourceFile)) return undefined;
  const [statement] = declarationsOf(file).get(imported?.members[0] ?? name.name) ?? [];
  return statement?.isExportNamedDeclaration() ? (statement.get('declaration') as NodePath) : statement;
}

function nameOf({ node }: NodePath): t.TSEntityName | undefined {
  if (node.type === 'TSTypeReference') return node.typeName;
  return node.type === 'TSExpressionWithTypeArguments' ? node.expression : undefined;
}

function typeArgumentsOf(type: NodePath): NodePath[] {
  const hasArguments = 'typeParameters' in type.node && Boolean(type.node.typeParameters);
  return hasArguments ? (type.get('typeParameters.params') as NodePath[]) : [];
}
