// Finds out which exports, properties and class members a project's code uses.
import type { Binding, NodePath } from '@babel/traverse';
import { importOf, requiredBy } from '../source/imports';
import type { Project } from '../source/project';
import { dottedName, fileOf, keyOf, type SourceFile } from '../source/source-file';
import { boundBy, exportedName, isSelfBinding, Resolver, type Value } from '../source/values';

/** What one file uses of the project. */
export interface Usage {
  /** By `idOf`. */
  readonly definitions: Set<string>;
  /** Files with an object that is handed on whole or read by a computed name, so any of its members may be used. */
  readonly wholeFiles: Set<string>;
  readonly importedFiles: Set<string>;
}

/** A name for a definition that stays the same when its file is edited. */
export function idOf(definition: NodePath): string {
  const names = definition.getAncestry().map(({ node }) => {
    if (node.type === 'AssignmentExpression') return dottedName(node.left);
    if (node.type === 'ExportSpecifier' || node.type === 'ExportNamespaceSpecifier') return `as ${exportedName(node)}`;
    if (node.type === 'ExportDefaultDeclaration' || node.type === 'TSExportAssignment') return 'default';
    return keyOf(node) ?? ('id' in node && node.id ? dottedName(node.id) : undefined);
  });
  return `${fileOf(definition).path}\0${names.filter(Boolean).reverse().join('/')}`;
}

export function usageOf(file: SourceFile, project: Project): Usage {
  const usage: Usage = { definitions: new Set(), wholeFiles: new Set(), importedFiles: new Set() };
  const resolver = new Resolver(project, (definition) => usage.definitions.add(idOf(definition)));
  const noteImport = (specifier: string | undefined): string | undefined => {
    const path = specifier === undefined ? undefined : project.resolve(specifier, file.path);
    if (path) usage.importedFiles.add(path);
    return path;
  };
  const noteWhole = (value: Value): void => {
    if (value.kind === 'module') usage.wholeFiles.add(value.file.path);
    if (value.kind === 'object' || value.kind === 'instance' || value.kind === 'class')
      usage.wholeFiles.add(fileOf(value.path).path);
  };
  const noteUse = (path: NodePath): void => {
    if (isDefinitionSide(path)) return;
    const value = resolver.valueOf(path);
    if (isHandedOn(path)) noteWhole(value);
  };
  file.program.traverse({
    'ImportDeclaration|ExportNamedDeclaration|ExportAllDeclaration': ({ node }: NodePath) =>
      void noteImport('source' in node && node.source?.type === 'StringLiteral' ? node.source.value : undefined),
    'MemberExpression|NewExpression|ThisExpression': noteUse,
    CallExpression(path) {
      const [argument] = path.node.arguments;
      if (noteImport(requiredBy(path))) return isReExport(path) ? undefined : noteUse(path);
      // `import()`, and `jest.mock()` and its like, name a file whose members cannot be followed.
      const named =
        argument?.type === 'StringLiteral' && /^[.@#~]/.test(argument.value) ? noteImport(argument.value) : undefined;
      if (named) usage.wholeFiles.add(named);
    },
  });
  for (const binding of bindingsIn(file)) {
    if (binding.kind !== 'param') for (const use of binding.referencePaths) noteUse(use);
    if (importOf(binding) && !binding.referenced) resolver.ofBinding(binding);
  }
  return usage;
}

/** Every binding of a file, in all of its scopes. */
export function bindingsIn(file: SourceFile): Binding[] {
  const bindings = new Set(Object.values(file.program.scope.bindings));
  file.program.traverse({
    Scopable: ({ scope }) => Object.values(scope.bindings).forEach((binding) => bindings.add(binding)),
  });
  return [...bindings];
}

/** Whether the expression only defines or exports something, and so is no use of it. */
function isDefinitionSide(path: NodePath): boolean {
  if (!path.isExpression()) return true;
  const assignment = path.find(
    (each) => !each.isMemberExpression() && !each.isIdentifier() && !each.isThisExpression() && !boundBy(each),
  );
  if (!assignment?.isAssignmentExpression()) return false;
  return isSelfBinding(assignment) || path === assignment.get('left') || path.isDescendant(assignment.get('left'));
}

function isReExport({ parent }: NodePath): boolean {
  return parent.type === 'AssignmentExpression' && /^(module\.)?exports\./.test(dottedName(parent.left) ?? '');
}

function isHandedOn(path: NodePath): boolean {
  const { parent, parentPath, key, listKey } = path;
  if (parent.type.startsWith('TS') && key === 'expression') return isHandedOn(parentPath!);
  if (listKey === 'arguments') return !boundBy(parentPath!);
  if (parent.type === 'MemberExpression') return key === 'object' && keyOf(parent) === undefined;
  if (parent.type === 'VariableDeclarator')
    return parent.id.type === 'ObjectPattern' && parent.id.properties.some((each) => !keyOf(each));
  if (parent.type === 'ObjectProperty') return key === 'value' && isHandedOn(parentPath!.parentPath!);
  if (parent.type === 'AssignmentExpression')
    return key === 'right' && !/^(this|exports|module\.exports)\b/.test(dottedName(parent.left) ?? '');
  return !/^(Export\w+|TSExportAssignment|ClassProperty|ClassPrivateProperty|ExpressionStatement|NewExpression|CallExpression)$/.test(
    parent.type,
  );
}
