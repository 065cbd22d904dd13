import type { NodePath } from '@babel/traverse';
import type { ObjectExpression } from '@babel/types';
import type { Editor } from './editor';
import { requiredBy } from './imports';
import { dottedName, fileOf, keyOf, topStatementOf, type SourceFile } from './source-file';
import type { Resolver } from './values';

/** The object that a `piko.config` exports, with or without `defineConfig()` around it. */
export function configObjectOf(file: SourceFile, resolver: Resolver): NodePath<ObjectExpression> | undefined {
  let value = resolver.member({ kind: 'module', file }, 'default');
  if (value.kind === 'call' && /(^|\.)defineConfig$/.test(dottedName(value.path.node.callee) ?? ''))
    value = resolver.valueOf(value.path.get('arguments')[0]);
  return value.kind === 'object' && fileOf(value.path) === file ? value.path : undefined;
}

/** Adds an entry such as `blog: BlogModule` to the configuration's `modules`. Returns false if the place is not certain. */
export function addModuleEntry(editor: Editor, entry: string, resolver: Resolver): boolean {
  const config = configObjectOf(editor.file, resolver);
  if (!config) return false;
  const properties = config.get('properties');
  const at = properties.findLastIndex(({ node }) => keyOf(node) === 'modules');
  // A spread may bring modules of its own, which a new key would replace or be replaced by.
  if (properties.slice(at + 1).some(({ node }) => keyOf(node) === undefined)) return false;
  const modules = properties[at];
  const list = modules?.isObjectProperty() ? modules.node.value : undefined;
  if (!modules) editor.addProperty(config.node, `modules: { ${entry} }`);
  else if (list?.type === 'ObjectExpression') editor.addProperty(list, entry);
  return !modules || list?.type === 'ObjectExpression';
}

/**
 * Adds the import of a module's class. It goes after what the file loads and runs before its configuration, such as
 * dotenv, on which the module may depend.
 */
export function addModuleImport(editor: Editor, line: string, resolver: Resolver): void {
  const { statements } = editor.file;
  const configAt = topStatementOf(configObjectOf(editor.file, resolver)!).key as number;
  const lastAt = statements.slice(0, configAt).findLastIndex(loadsOrRuns);
  const [last, next] = [statements[lastAt]?.node, statements[lastAt + 1]!.node];
  if (last && last.loc!.end.line < next.loc!.start.line) return editor.insertAfter(last, line);
  // A type in a comment belongs to the statement after it.
  const comment = next.leadingComments?.at(-1);
  editor.insert((comment && /@(type|satisfies)\b/.test(comment.value) ? comment : next).start!, `${line}\n`);
}

function loadsOrRuns(statement: NodePath): boolean {
  if (statement.isImportDeclaration() || statement.isTSImportEqualsDeclaration()) return true;
  let found = !statement.isDeclaration();
  statement.traverse({
    Import: () => void (found = true),
    CallExpression: (call) => void (found ||= requiredBy(call) !== undefined),
    Identifier: ({ node }) => void (found ||= node.name === 'dotenv'),
  });
  return found;
}
