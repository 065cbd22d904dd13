// Finds out which exports, properties and class members a project's code uses.
import type { Binding, NodePath } from '@babel/traverse';
import { exportedName, exportsOf, namesAssignedTo } from '../source/exports';
import { importOf, requiredBy } from '../source/imports';
import type { Project } from '../source/project';
import { dottedName, fileOf, keyOf, type SourceFile } from '../source/source-file';
import { namesOfObject, ownerOfThis, Resolver, type Value } from '../source/values';
import { isDefinitionSide, isHandedOn } from './escapes';

/** What one file uses of the project. */
export interface Usage {
  /** By `idOf`. */
  readonly definitions: Set<string>;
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
  return new UsageReader(file, project).read();
}

class UsageReader {
  readonly #usage: Usage = { definitions: new Set(), importedFiles: new Set() };
  readonly #resolver: Resolver;
  readonly #definitions = new Set<NodePath>();
  readonly #usedWhole = new Set<SourceFile | NodePath>();

  constructor(
    private readonly file: SourceFile,
    private readonly project: Project,
  ) {
    this.#resolver = new Resolver(project, (definition) => this.#definitions.add(definition));
  }

  read(): Usage {
    this.file.program.traverse({
      'ImportDeclaration|ExportNamedDeclaration|ExportAllDeclaration': ({ node }: NodePath) => {
        if ('source' in node && node.source?.type === 'StringLiteral') this.#noteImport(node.source.value);
      },
      'MemberExpression|NewExpression': (path: NodePath) => this.#noteUse(path),
      ThisExpression: (path) => this.#noteThis(path),
      CallExpression: (path) => {
        const [argument] = path.node.arguments;
        if (argument?.type === 'StringLiteral') this.#noteCall(path, argument.value);
      },
    });
    for (const binding of bindingsIn(this.file)) {
      if (binding.kind !== 'param') for (const use of binding.referencePaths) this.#noteUse(use);
      if (importOf(binding) && !binding.referenced) this.#resolver.ofBinding(binding);
    }
    for (const definition of this.#definitions) this.#usage.definitions.add(idOf(definition));
    return this.#usage;
  }

  /** Notes a call that starts with a string, which may name a file. */
  #noteCall(call: NodePath, text: string): void {
    if (requiredBy(call) !== undefined) {
      this.#noteImport(text);
      this.#noteUse(call);
    } else if (/^(\.\.?\/|[@#~])/.test(text)) {
      // `import()`, and `jest.mock()` and its like, name a file whose members cannot be followed.
      this.#noteImport(text);
      this.#noteWhole(this.#resolver.load(text, this.file));
    }
  }

  #noteImport(specifier: string): void {
    const path = this.project.resolve(specifier, this.file.path);
    if (path) this.#usage.importedFiles.add(path);
    else
      for (const file of filesBehindUnknownAlias(specifier, this.project)) {
        this.#usage.importedFiles.add(file.path);
        this.#noteWhole({ kind: 'module', file });
      }
  }

  #noteUse(path: NodePath): void {
    if (isDefinitionSide(path)) return;
    const value = this.#resolver.valueOf(path);
    if (isHandedOn(path)) this.#noteWhole(value);
  }

  /** Outside a class, `this` is taken for the object or the module that the function is a member of. */
  #noteThis(path: NodePath): void {
    if (this.#resolver.valueOf(path).kind !== 'unknown') return this.#noteUse(path);
    const owner = ownerOfThis(path)?.parentPath;
    const holder = owner?.isObjectProperty() ? owner.parentPath : owner;
    const target = holder?.isAssignmentExpression() ? holder.get('left') : undefined;
    const object = this.#resolver.valueOf(target?.isMemberExpression() ? target.get('object') : (holder ?? undefined));
    const key = keyOf(path.parent);
    for (const value of [object, { kind: 'module', file: this.file } as const]) {
      if (key !== undefined && path.key === 'object') this.#noteWhole(this.#resolver.member(value, key));
      else if (value === object) this.#noteWhole(value);
    }
  }

  /** Notes every member of a value that is handed on or read by a computed name, since any of them may be used. */
  #noteWhole(value: Value): void {
    const key = value.kind === 'module' ? value.file : 'path' in value ? value.path : undefined;
    if (!key || this.#usedWhole.has(key)) return;
    this.#usedWhole.add(key);
    const isClass = value.kind === 'class' || value.kind === 'instance';
    const owners: Value[] = isClass
      ? [
          { ...value, kind: 'class' },
          { ...value, kind: 'instance' },
        ]
      : [value];
    for (const owner of owners)
      for (const name of memberNamesOf(owner)) this.#noteWhole(this.#resolver.member(owner, name));
    if (value.kind !== 'module') return;
    for (const specifier of exportsOf(value.file).passedOn) this.#noteWhole(this.#resolver.load(specifier, value.file));
  }
}

function memberNamesOf(value: Value): string[] {
  if (value.kind === 'module') {
    const { byName, assignedNames } = exportsOf(value.file);
    return ['default', ...byName.keys(), ...assignedNames];
  }
  if (value.kind === 'object') {
    const assigned = namesOfObject(value.path).flatMap((owner) => namesAssignedTo(owner, fileOf(value.path)));
    return [...value.path.node.properties.flatMap((each) => keyOf(each) ?? []), ...assigned];
  }
  if (value.kind !== 'class' && value.kind !== 'instance') return [];
  const { body, id } = value.path.node;
  const assigned = namesAssignedTo(value.kind === 'class' ? (id?.name ?? '') : 'this', fileOf(value.path));
  return [...body.body.flatMap((each) => keyOf(each) ?? []), ...assigned];
}

/** The files that `@/handlers/pets` may mean, where only a test runner or a bundler knows the alias. */
function filesBehindUnknownAlias(specifier: string, project: Project): SourceFile[] {
  const withoutEnding = (path: string): string => path.replace(/(\/index)?(\.[cm]?[jt]sx?)?$/, '');
  const [, tail] = /^[^./][^/]*(\/.+)/.exec(withoutEnding(specifier)) ?? [];
  if (!tail) return [];
  return project.sourceFiles.filter(({ path }) => withoutEnding(path.replaceAll('\\', '/')).endsWith(tail));
}

/** Every binding of a file, in all of its scopes. */
export function bindingsIn(file: SourceFile): Binding[] {
  const bindings = new Set(Object.values(file.program.scope.bindings));
  file.program.traverse({
    Scopable: ({ scope }) => Object.values(scope.bindings).forEach((binding) => bindings.add(binding)),
  });
  return [...bindings];
}
