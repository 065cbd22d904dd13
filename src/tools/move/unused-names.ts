import type { Binding, NodePath } from '@babel/traverse';
import type { Editor } from '../source/editor';
import { declarationsOf, freeNamesIn } from '../source/free-names';
import { importOf, isImportStatement } from '../source/imports';
import { withoutCasts, type SourceFile } from '../source/source-file';
import { boundBy, type Resolver } from '../source/values';
import { effectOf } from './effects';
import { bindingsIn } from './usage';

/** Removes the imports, constants, functions and types that the file used before and no longer does. */
export function removeUnusedNames(editor: Editor, original: SourceFile, resolver: Resolver): void {
  const { file } = editor;
  const isNewlyUnused = (name: string): boolean => usedNamesOf(original).has(name) && !usedNamesOf(file).has(name);
  // A local has no name to be found by in the original, so it is found by the text of its declaration.
  const usedLocals = new Set(
    bindingsIn(original)
      .filter((each) => each.referenced)
      .map((each) => keyOfLocal(each, original)),
  );
  for (const binding of bindingsIn(file).filter(isRemovable)) {
    const { path, identifier, scope } = binding;
    const hasLostItsUses = scope.path.isProgram()
      ? isNewlyUnused(identifier.name)
      : !binding.referenced && usedLocals.has(keyOfLocal(binding, file));
    if (!hasLostItsUses) continue;
    if (importOf(binding) || canDrop(path.isVariableDeclarator() ? (path.get('init') as NodePath) : path, resolver))
      editor.removeDeclaration(path, identifier);
  }
  for (const [name, statements] of declarationsOf(file)) {
    if (isNewlyUnused(name))
      for (const statement of statements)
        if (statement.isTypeScript() && !isImportStatement(statement)) editor.remove(statement);
  }
}

function keyOfLocal({ identifier, path }: Binding, file: SourceFile): string {
  return `${identifier.name} ${file.textOf(path.node)}`;
}

/** Whether a name has a declaration of its own, which is no export. */
function isRemovable({ kind, path }: Binding): boolean {
  const isExported = path.parentPath?.isExportDeclaration() || path.parentPath?.parentPath?.isExportDeclaration();
  const isLoopVariable = path.parentPath?.parentPath?.isFor() === true && path.isVariableDeclarator();
  if (kind === 'param' || kind === 'local' || path.isCatchClause()) return false;
  return !isExported && !isLoopVariable && isSimplePattern(path);
}

/** Whether evaluating this code changes nothing, so that nobody can miss it. */
export function canDrop(given: NodePath | undefined, resolver: Resolver): boolean {
  if (!given?.node) return true;
  const path = withoutCasts(given);
  if (boundBy(path)) return true;
  const value = resolver.valueOf(path);
  if (!path.isNewExpression() || value.kind !== 'instance')
    return effectOf(path, resolver) !== 'writes' || value.kind === 'module';
  const members = value.path.get('body').get('body') as NodePath[];
  const runsCode = (member: NodePath): boolean =>
    member.isClassMethod({ kind: 'constructor' })
      ? member.node.body.body.length > 0
      : member.isProperty() && !canDrop(member.get('value') as NodePath, resolver);
  return (
    !value.path.node.superClass &&
    !members.some(runsCode) &&
    path.get('arguments').every((each) => canDrop(each, resolver))
  );
}

const usedNames = new WeakMap<SourceFile, Set<string>>();

/** The top-level names that a file uses, outside their own declarations. */
export function usedNamesOf(file: SourceFile): Set<string> {
  if (!usedNames.has(file)) {
    const uses = file.statements.flatMap((statement) =>
      freeNamesIn(statement).filter(({ name, binding, path }) =>
        binding ? !path.isDescendant(binding.path) : !declarationsOf(file).get(name)?.includes(statement),
      ),
    );
    usedNames.set(
      file,
      new Set(uses.filter(({ binding }) => !binding || binding.scope.path.isProgram()).map(({ name }) => name)),
    );
  }
  return usedNames.get(file)!;
}

function isSimplePattern({ node }: NodePath): boolean {
  if (node.type !== 'VariableDeclarator' || node.id.type === 'Identifier') return true;
  return (
    node.id.type === 'ObjectPattern' &&
    node.id.properties.every((each) => each.type === 'ObjectProperty' && each.value.type === 'Identifier')
  );
}
