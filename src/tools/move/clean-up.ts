import type { NodePath } from '@babel/traverse';
import { Editor } from '../source/editor';
import { namesDeclaredBy } from '../source/free-names';
import { isImportStatement, requiredBy } from '../source/imports';
import type { Project } from '../source/project';
import { dottedName, SourceFile } from '../source/source-file';
import { isSelfBinding, Resolver } from '../source/values';
import { LoadEffects } from './load-effects';
import { canDrop, removeUnusedNames, usedNamesOf } from './unused-names';
import { idOf, usageOf, type Usage } from './usage';

const MAX_ROUNDS = 20;

/**
 * Removes the code that some edits have left unused. Make it before the edits, so that it can tell that code from
 * what was unused already, which stays.
 */
export class CleanUp {
  readonly #resolver: Resolver;
  readonly #usages = new WeakMap<SourceFile, Usage>();
  readonly #before: Usage;
  readonly #loadEffects: LoadEffects;
  readonly #originals = new Map<string, SourceFile>();
  /** The text of the files that do not parse. Any name in it may be a use. */
  readonly #unparsed: string;

  constructor(private readonly project: Project) {
    this.#resolver = new Resolver(project);
    const parsed = project.files.map((path) => [path, project.tryParse(path)] as const);
    for (const [path, file] of parsed) if (file instanceof SourceFile) this.#originals.set(path, file);
    this.#unparsed = parsed
      .flatMap(([path, file]) => (file instanceof SourceFile ? [] : project.read(path).text))
      .join('\n');
    this.#before = this.#usage();
    this.#loadEffects = new LoadEffects(project, this.#originals);
  }

  /** Each removal may leave more code unused, so this repeats until none is left. */
  run(): void {
    for (let round = 0; round < MAX_ROUNDS; round++) if (!this.#removeUnused()) break;
    this.#loadEffects.keepLoaded();
  }

  #removeUnused(): boolean {
    const { project } = this;
    const now = this.#usage();
    const mayBeUsedUnparsed = (id: string): boolean => this.#unparsed.includes(id.split(/[\0/. ]/).at(-1)!);
    const unused = new Set(
      [...this.#before.definitions].filter((id) => !now.definitions.has(id) && !mayBeUsedUnparsed(id)),
    );
    const withUnused = [...unused].map((id) => id.slice(0, id.indexOf('\0')));
    const editors = [...new Set([...project.changes.keys(), ...withUnused])]
      .filter((path) => project.has(path))
      .map((path) => new Editor(project.parse(path)));
    for (const editor of editors) {
      this.#removeDefinitions(editor, unused);
      const original = this.#originals.get(editor.file.path);
      if (original) removeUnusedNames(editor, original, this.#resolver);
    }
    const edited = editors.filter(({ hasChanged }) => hasChanged);
    for (const editor of edited) project.change(editor.file.path, editor.result());
    if (edited.length > 0) return true;

    const emptied = editors.map(({ file }) => file).filter((file) => project.changes.has(file.path) && isEmpty(file));
    for (const file of emptied) this.#dropReExportsOf(file);
    const { importedFiles } = this.#usage();
    const deleted = emptied.filter(({ path }) => !importedFiles.has(path));
    for (const { path } of deleted) project.change(path, null);
    return deleted.length > 0;
  }

  #usage(): Usage {
    const files = this.project.sourceFiles;
    for (const file of files) if (!this.#usages.has(file)) this.#usages.set(file, usageOf(file, this.project));
    const all = (key: keyof Usage): Set<string> => new Set(files.flatMap((file) => [...this.#usages.get(file)![key]]));
    return { definitions: all('definitions'), importedFiles: all('importedFiles') };
  }

  /** Removes exports, properties and class members. */
  #removeDefinitions(editor: Editor, unused: ReadonlySet<string>): void {
    const { file } = editor;
    const isUsedHere = (path: NodePath): boolean =>
      Object.keys(path.getOuterBindingIdentifiers()).some((name) => usedNamesOf(file).has(name));
    const remove = (definition: NodePath, value: NodePath | undefined): void => {
      if (!unused.has(idOf(definition)) || !canDrop(value, this.#resolver)) return;
      editor.removeDeclaration(definition);
      const bindings = definition.isClassMethod()
        ? file.assignmentsTo(`this.${dottedName(definition.node.key)}`).filter(isSelfBinding)
        : [];
      for (const each of bindings) editor.removeDeclaration(each);
    };
    file.program.traverse({
      AssignmentExpression: (path) => void (path.parentPath.isExpressionStatement() && remove(path, path.get('right'))),
      'ObjectProperty|ClassProperty|ClassPrivateProperty': (path: NodePath) =>
        remove(path, path.get('value') as NodePath),
      'Method|ExportSpecifier|ExportNamespaceSpecifier': (path: NodePath) => remove(path, undefined),
      ExportDefaultDeclaration: (path) =>
        void (isUsedHere(path.get('declaration')) || remove(path, path.get('declaration'))),
      ExportNamedDeclaration(path) {
        for (const part of partsOf(path.get('declaration') as NodePath))
          if (!isUsedHere(part)) remove(part, part.isVariableDeclarator() ? (part.get('init') as NodePath) : part);
      },
    });
  }

  /** Removes the lines with which an index file passes on a file that is now empty. */
  #dropReExportsOf(empty: SourceFile): void {
    const { project } = this;
    for (const file of project.sourceFiles) {
      const { path } = file;
      if (!this.#usages.get(file)?.importedFiles.has(empty.path)) continue;
      const editor = new Editor(file);
      for (const statement of file.statements) {
        const specifier = reExportedBy(statement);
        if (specifier && project.resolve(specifier, path) === empty.path) editor.remove(statement);
      }
      if (editor.hasChanged) project.change(path, editor.result());
    }
  }
}

/** The declarators of `const a = 1, b = 2`, or any other declaration itself. */
function partsOf(declaration: NodePath): NodePath[] {
  if (declaration.isVariableDeclaration()) return declaration.get('declarations');
  return declaration.node ? [declaration] : [];
}

/** The specifier in `export … from './pets'` and in `exports.pets = require('./pets')`. */
function reExportedBy(statement: NodePath): string | undefined {
  const { node } = statement;
  if (node.type === 'ExportAllDeclaration' || node.type === 'ExportNamedDeclaration') return node.source?.value;
  const assignment = statement.isExpressionStatement() ? statement.get('expression') : undefined;
  if (!assignment?.isAssignmentExpression()) return undefined;
  const isExport = /^(module\.)?exports\.\w+$/.test(dottedName(assignment.node.left) ?? '');
  return isExport ? requiredBy(assignment.get('right')) : undefined;
}

/** Whether a file has nothing left but an empty export, and imports of names that it does not use. */
function isEmpty(file: SourceFile): boolean {
  const exportsNothing = ({ node }: NodePath): boolean =>
    /^((module\.exports=|exportdefault|export)\{\})?;?$/.test(file.textOf(node).replace(/\s/g, ''));
  return file.statements.every(
    (statement) => exportsNothing(statement) || (isImportStatement(statement) && namesDeclaredBy(statement).length > 0),
  );
}
