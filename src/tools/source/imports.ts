import { dirname, isAbsolute, resolve } from 'node:path';
import type { Binding, NodePath } from '@babel/traverse';
import type { Node, Statement } from '@babel/types';
import { fileOf, isConstant, keyOf, type SourceFile } from './source-file';
import { relativePath, type Style } from './style';

/** One name that a file takes from another, by `import` or by `require`. */
export interface Import {
  readonly local: string;
  /** A package's name or an alias as it was written. A relative path is made absolute, so any file can repeat it. */
  readonly source: string;
  /** What is read from the module: `['default']`, `['promises', 'readFile']`, or none for the whole of it. */
  readonly members: readonly string[];
  readonly syntax: 'import' | 'require' | 'import =';
  readonly isTypeOnly?: boolean;
  /** Such as ` with { type: 'json' }`. */
  readonly attributes?: string;
}

/** The module that `require('…')` names. */
export function requiredBy(path: NodePath): string | undefined {
  if (!path.isCallExpression() || !path.get('callee').isIdentifier({ name: 'require' })) return undefined;
  const [argument] = path.node.arguments;
  return argument?.type === 'StringLiteral' && !path.scope.getBinding('require') ? argument.value : undefined;
}

/** The import that a name stands for, if it is one and is never assigned again. */
export function importOf(binding: Binding): Import | undefined {
  const { path, identifier } = binding;
  if (!isConstant(binding)) return undefined;
  const local = identifier.name;
  const file = fileOf(path);
  const sourceOf = (specifier: string): string =>
    specifier.startsWith('.') ? resolve(dirname(file.path), specifier) : specifier;
  const { node, parent } = path;
  if (parent.type === 'ImportDeclaration') {
    const imported = node.type === 'ImportSpecifier' ? node.imported : undefined;
    const name = imported?.type === 'Identifier' ? imported.name : imported?.value;
    return {
      local,
      source: sourceOf(parent.source.value),
      members: node.type === 'ImportNamespaceSpecifier' ? [] : [name ?? 'default'],
      syntax: 'import',
      isTypeOnly: parent.importKind === 'type' || (node.type === 'ImportSpecifier' && node.importKind === 'type'),
      attributes: file.text.slice(parent.source.end!, parent.end!).replace(/\s*;$/, ''),
    };
  }
  if (node.type === 'TSImportEqualsDeclaration' && node.moduleReference.type === 'TSExternalModuleReference')
    return { local, source: sourceOf(node.moduleReference.expression.value), members: [], syntax: 'import =' };
  if (!path.isVariableDeclarator() || !path.node.init) return undefined;
  const required = requireChain(path.get('init') as NodePath);
  const inPattern = membersInPattern(path.node.id, identifier);
  if (!required || !inPattern) return undefined;
  return {
    local,
    source: sourceOf(required.specifier),
    members: [...required.members, ...inPattern],
    syntax: 'require',
  };
}

/** Reads `require('a').b.c`. */
export function requireChain(path: NodePath): { specifier: string; members: string[] } | undefined {
  const specifier = requiredBy(path);
  if (specifier !== undefined) return { specifier, members: [] };
  const key = path.isMemberExpression() ? keyOf(path.node) : undefined;
  const inner = key === undefined ? undefined : requireChain(path.get('object'));
  return inner && { specifier: inner.specifier, members: [...inner.members, key!] };
}

/** The properties that lead to one name of a destructuring: `['a', 'b']` in `{ a: { b } }`. */
export function membersInPattern(pattern: Node, identifier: Node): string[] | undefined {
  if (pattern === identifier) return [];
  if (pattern.type !== 'ObjectPattern') return undefined;
  for (const property of pattern.properties) {
    const key = keyOf(property);
    const rest = property.type === 'ObjectProperty' && key ? membersInPattern(property.value, identifier) : undefined;
    if (rest) return [key!, ...rest];
  }
  return undefined;
}

/** Whether a statement only imports names. */
export function isImportStatement(statement: NodePath): boolean {
  if (statement.isImportDeclaration() || statement.isTSImportEqualsDeclaration()) return true;
  if (!statement.isVariableDeclaration()) return false;
  return statement.get('declarations').every((each) => each.node.init && requireChain(each.get('init') as NodePath));
}

/** The statement that a new import goes after: the last `import`, else the last of the first run of `require`s. */
export function lastImportOf(file: SourceFile): NodePath<Statement> | undefined {
  const { statements } = file;
  if (file.isModule) return statements.findLast((each) => !each.isVariableDeclaration() && isImportStatement(each));
  const first = statements.findIndex(isImportStatement);
  const end = statements.findIndex((each, at) => at > first && !isImportStatement(each));
  return first < 0 ? undefined : statements.at(end < 0 ? -1 : end - 1);
}

/** An import of one of the project's files, in the syntax of `style`. Without `member`, it is the default export. */
export function importFrom(source: string, local: string, style: Style, member?: string): Import {
  const members = member ? [member] : style.usesImport ? ['default'] : [];
  return {
    local,
    source: isAbsolute(source) ? style.importPath(source) : source,
    members,
    syntax: style.usesImport ? 'import' : 'require',
  };
}

/** The statements that give the file at `target` these imports. Packages come first. */
export function printImports(imports: readonly Import[], target: string, style: Style): string[] {
  const groups = new Map<string, Import[]>();
  for (const each of imports.toSorted((a, b) => Number(isAbsolute(a.source)) - Number(isAbsolute(b.source)))) {
    const isListed = each.members.length > 0 && !(each.syntax === 'import' && each.members[0] === 'default');
    const key = JSON.stringify([each.source, each.syntax, each.members.slice(0, -1), isListed || each.local]);
    const group = groups.get(key) ?? [];
    if (!group.some(({ local }) => local === each.local)) groups.set(key, [...group, each]);
  }
  return [...groups.values()].map((group) => style.end(printGroup(group, target, style)));
}

function printGroup(group: readonly Import[], target: string, style: Style): string {
  const { local, source, members, syntax, attributes = '' } = group[0]!;
  const from = style.string(isAbsolute(source) ? relativePath(target, source) : source);
  if (syntax === 'import =') return `import ${local} = require(${from})`;
  const allAreTypes = group.every(({ isTypeOnly }) => isTypeOnly);
  const names = group.map((each) => {
    const name = each.members.at(-1) ?? '';
    const key = /^[\w$]+$/.test(name) ? name : style.string(name);
    const renamed = name === each.local ? name : `${key}${syntax === 'import' ? ' as' : ':'} ${each.local}`;
    return each.isTypeOnly && !allAreTypes ? `type ${renamed}` : renamed;
  });
  const list = names.join(', ').length > 60 ? `{\n${style.indented(names.join(',\n'))},\n}` : `{ ${names.join(', ')} }`;
  if (syntax === 'require') {
    const chain = members.slice(0, -1).map((name) => (/^[\w$]+$/.test(name) ? `.${name}` : `[${style.string(name)}]`));
    return `const ${members.length === 0 ? local : list} = require(${from})${chain.join('')}`;
  }
  const binding = members.length === 0 ? `* as ${local}` : members[0] === 'default' ? local : list;
  return `import ${allAreTypes ? 'type ' : ''}${binding} from ${from}${attributes}`;
}
