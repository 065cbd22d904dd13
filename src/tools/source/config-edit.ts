import type { NodePath } from '@babel/traverse';
import type { ObjectExpression } from '@babel/types';
import type { Editor } from './editor';
import { fileOf, keyOf, type SourceFile } from './source-file';
import type { Resolver } from './values';

/** The object that a `piko.config` exports, with or without `defineConfig()` around it. */
export function configObjectOf(file: SourceFile, resolver: Resolver): NodePath<ObjectExpression> | undefined {
  let value = resolver.member({ kind: 'module', file }, 'default');
  const callee = resolver.calleeOf(value);
  if (value.kind === 'call' && callee.kind === 'package' && callee.members.at(-1) === 'defineConfig')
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
