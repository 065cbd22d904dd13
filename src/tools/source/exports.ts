import type { NodePath } from '@babel/traverse';
import type { ExportNamedDeclaration, TSExportAssignment } from '@babel/types';
import type { SourceFile } from './source-file';

/** How a file exports its values. */
export interface Exports {
  /** The declaration, specifier or `export default` for each name that `export` gives. */
  readonly byName: Map<string, NodePath>;
  /** The specifiers of `export * from`. */
  readonly passedOn: string[];
  /** The names that are assigned as `exports.name` or `module.exports.name`. */
  readonly assignedNames: string[];
  /** TypeScript's `export =`. */
  readonly assignment: NodePath<TSExportAssignment> | undefined;
}

const exportsByFile = new WeakMap<SourceFile, Exports>();

export function exportsOf(file: SourceFile): Exports {
  if (!exportsByFile.has(file)) exportsByFile.set(file, readExports(file));
  return exportsByFile.get(file)!;
}

export function exportedName({ exported }: ExportNamedDeclaration['specifiers'][number]): string {
  return exported.type === 'Identifier' ? exported.name : exported.value;
}

/** The names that a file assigns as properties of `owner`: `list` for `pets.list = …`. */
export function namesAssignedTo(owner: string, file: SourceFile): string[] {
  const prefix = `${owner}.`;
  const targets = [...file.assignments.keys()].filter((target) => target.startsWith(prefix));
  return targets.map((target) => target.slice(prefix.length).split('.')[0]!);
}

function readExports(file: SourceFile): Exports {
  const byName = new Map<string, NodePath>();
  const passedOn: string[] = [];
  for (const statement of file.statements) {
    if (statement.isExportDefaultDeclaration()) byName.set('default', statement);
    if (statement.node.type === 'ExportAllDeclaration') passedOn.push(statement.node.source.value);
    if (!statement.isExportNamedDeclaration()) continue;
    for (const specifier of statement.get('specifiers')) byName.set(exportedName(specifier.node), specifier);
    const declaration = statement.get('declaration');
    for (const name of declaration.node ? Object.keys(declaration.getOuterBindingIdentifiers()) : []) {
      if (statement.scope.getBinding(name)) byName.set(name, statement);
    }
  }
  return {
    byName,
    passedOn,
    assignedNames: [...namesAssignedTo('exports', file), ...namesAssignedTo('module.exports', file)],
    assignment: file.statements.find((each) => each.isTSExportAssignment()),
  };
}
