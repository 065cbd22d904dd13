import type { Binding, NodePath } from '@babel/traverse';
import type { Identifier, JSXIdentifier, Statement } from '@babel/types';
import { getBindingIdentifiers } from '@babel/types';
import { fileOf, topStatementOf, type SourceFile } from './source-file';

/** A use of a name that is declared outside the code which uses it. */
export interface FreeName {
  readonly name: string;
  readonly path: NodePath<Identifier | JSXIdentifier>;
  /** Absent for a global, and for a type. */
  readonly binding: Binding | undefined;
}

/** The uses, in `root`, of names that are not declared inside `owner`. */
export function freeNamesIn(root: NodePath, owner: NodePath = root): FreeName[] {
  const found: FreeName[] = [];
  const visit = (path: NodePath<Identifier | JSXIdentifier>): void => {
    if (!isUse(path)) return;
    const { name } = path.node;
    const binding = path.scope.getBinding(name);
    const isInside = binding && (binding.scope.path === owner || binding.scope.path.isDescendant(owner));
    if (!isInside) found.push({ name, path, binding });
  };
  if (root.isIdentifier()) visit(root);
  root.traverse({ Identifier: visit, JSXIdentifier: visit });
  return found;
}

function isUse(path: NodePath<Identifier | JSXIdentifier>): boolean {
  const { parent, key, listKey } = path;
  if (parent.type.startsWith('TS')) {
    const isComputedKey = key === 'key' && 'computed' in parent && parent.computed === true;
    return (
      isComputedKey ||
      (listKey === undefined && ['typeName', 'exprName', 'expression', 'left', 'initializer'].includes(String(key)))
    );
  }
  return (path as NodePath).isReferencedIdentifier() || isAssigned(path);
}

/** Whether the name is the target of an assignment, also inside a destructuring. */
export function isAssigned(path: NodePath): boolean {
  const { parent, parentPath, key } = path;
  if (parent.type === 'UpdateExpression') return true;
  if (/^(AssignmentExpression|For(In|Of)Statement)$/.test(parent.type)) return key === 'left';
  const isInPattern =
    /^(ArrayPattern|ObjectPattern|RestElement)$/.test(parent.type) ||
    (parent.type === 'ObjectProperty' && key === 'value') ||
    (parent.type === 'AssignmentPattern' && key === 'left');
  return isInPattern && isAssigned(parentPath!);
}

/** The names that a statement declares, types included. */
export function namesDeclaredBy({ node }: NodePath<Statement>): string[] {
  const declaration =
    node.type === 'ExportNamedDeclaration' || node.type === 'ExportDefaultDeclaration' ? node.declaration : node;
  if (!declaration) return [];
  if (declaration.type === 'VariableDeclaration' || declaration.type === 'ImportDeclaration')
    return Object.keys(getBindingIdentifiers(declaration));
  const id = 'id' in declaration ? declaration.id : undefined;
  return id?.type === 'Identifier' ? [id.name] : [];
}

const declarations = new WeakMap<SourceFile, Map<string, NodePath<Statement>[]>>();

/** The top-level statements that declare each name. A type and a value may have the same name. */
export function declarationsOf(file: SourceFile): ReadonlyMap<string, NodePath<Statement>[]> {
  let byName = declarations.get(file);
  if (byName) return byName;
  declarations.set(file, (byName = new Map<string, NodePath<Statement>[]>()));
  for (const statement of file.statements) {
    for (const name of namesDeclaredBy(statement)) byName.set(name, [...(byName.get(name) ?? []), statement]);
  }
  return byName;
}

/** The top-level statements that declare a free name. A global has none, and neither has a function's local. */
export function topDeclarationsOf({ name, path, binding }: FreeName): NodePath<Statement>[] {
  const statements = declarationsOf(fileOf(path)).get(name) ?? [];
  return !binding || (binding.scope.path.isProgram() && statements.includes(topStatementOf(binding.path)))
    ? statements
    : [];
}
