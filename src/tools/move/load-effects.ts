import type { NodePath } from '@babel/traverse';
import { Editor } from '../source/editor';
import { importOf, requiredBy } from '../source/imports';
import type { Project } from '../source/project';
import { SourceFile } from '../source/source-file';
import { relativePath } from '../source/style';
import { isTestFile } from './home';

/** Code that finds models by their names, or works on all that have been defined. */
const READS_MODELS = /\.sync\(|\.models\b|\bmodel(<[^>]*>)?\(\s*['"`]\w+['"`]\s*\)/;
const DEFINES_MODEL = /\.define[(<]|\.init\(|\bmodel(<.*>)?\(\s*['"`]\w+['"`]\s*,/;
const LOADS_DOTENV = /['"](@dotenvx\/)?dotenv[\w/-]*['"]/;

type ReadFile = (path: string) => SourceFile | undefined;

/**
 * Controllers are loaded a moment after the routes. That is too late for a file that registers something which the
 * app's start-up code needs, such as a model before `sequelize.sync()`. If only an old handler has loaded such a file,
 * its routes file goes on loading it.
 */
export class LoadEffects {
  readonly #project: Project;
  readonly #readsModels: boolean;
  readonly #imports = new WeakMap<SourceFile, string[]>();
  readonly #original: ReadFile = (path) => this.originals.get(path);
  readonly #current: ReadFile = (path) => {
    const file = this.#project.has(path) ? this.#project.tryParse(path) : undefined;
    return file instanceof SourceFile ? file : undefined;
  };

  /** `originals` are the project's files before the old handlers were removed. */
  constructor(
    project: Project,
    private readonly originals: ReadonlyMap<string, SourceFile>,
  ) {
    this.#project = project;
    this.#readsModels = [...originals.values()].some(({ text }) => READS_MODELS.test(text));
    // The imports are resolved now, while the files that the clean-up deletes are still there.
    for (const file of originals.values()) this.#importsOf(file);
  }

  keepLoaded(): void {
    const controllers = this.#project.sourceFiles.filter(isController).map(({ path }) => path);
    const loadedLater = this.#loadedBy(controllers, this.#current);
    const entries = this.#entries().map((path) => ({ path, loads: this.#loadedBy([path], this.#original) }));
    for (const path of [...this.#project.changes.keys()]) {
      if (!this.#current(path)?.text.includes('.action(')) continue;
      const starts = entries.filter(({ loads }) => loads.has(path)).map((entry) => entry.path);
      const stillLoaded = this.#loadedBy([...starts, path], this.#current);
      const hasDotenv = [...stillLoaded].some((each) => LOADS_DOTENV.test(this.#current(each)!.text));
      const isNeeded = (file: SourceFile): boolean =>
        (DEFINES_MODEL.test(file.text) && (this.#readsModels || !loadedLater.has(file.path))) ||
        (LOADS_DOTENV.test(file.text) && !hasDotenv) ||
        file.statements.some((statement) => changesOthers(statement, file));
      const lost = [...this.#loadedBy([path], this.#original)].filter((each) => !stillLoaded.has(each));
      this.#addLoads(path, lost.flatMap((each) => this.#current(each) ?? []).filter(isNeeded));
    }
  }

  /** The files that the app may be started from. */
  #entries(): string[] {
    const files = [...this.originals.values()];
    const imported = new Set(files.flatMap((file) => this.#importsOf(file)));
    return files
      .filter((file) => !imported.has(file.path) && !isTestFile(this.#project.show(file.path)) && !isController(file))
      .map(({ path }) => path);
  }

  #addLoads(path: string, files: readonly SourceFile[]): void {
    if (files.length === 0) return;
    const editor = new Editor(this.#current(path)!);
    const { style } = editor;
    const specifiers = files.map((file) => style.string(relativePath(path, style.importPath(file.path))));
    const lines = specifiers.map((each) => style.end(style.usesImport ? `import ${each}` : `require(${each})`));
    editor.addToImports(lines.join('\n'));
    this.#project.change(path, editor.result());
  }

  /** The files that loading `starts` loads, each after its own imports. */
  #loadedBy(starts: readonly string[], read: ReadFile): Set<string> {
    const [seen, loaded] = [new Set<string>(), new Set<string>()];
    const visit = (path: string): void => {
      const file = seen.has(path) ? undefined : read(path);
      seen.add(path);
      if (!file) return;
      this.#importsOf(file).forEach(visit);
      loaded.add(path);
    };
    starts.forEach(visit);
    return loaded;
  }

  #importsOf(file: SourceFile): string[] {
    if (!this.#imports.has(file))
      this.#imports.set(
        file,
        specifiersIn(file).flatMap((each) => this.#project.resolve(each, file.path) ?? []),
      );
    return this.#imports.get(file)!;
  }
}

function isController({ text }: SourceFile): boolean {
  return text.includes('extends ExpressController');
}

function specifiersIn(file: SourceFile): string[] {
  const specifiers: (string | undefined)[] = [];
  file.program.traverse({
    CallExpression: (path) => void specifiers.push(requiredBy(path)),
    ImportDeclaration: ({ node }) => void (node.importKind === 'type' || specifiers.push(node.source.value)),
    'ExportNamedDeclaration|ExportAllDeclaration': ({ node }: NodePath) =>
      void specifiers.push('source' in node && node.source?.type === 'StringLiteral' ? node.source.value : undefined),
  });
  return specifiers.filter((each) => each !== undefined);
}

/** Whether a top-level statement may change something that its file has imported, or that is global. */
function changesOthers(statement: NodePath, file: SourceFile): boolean {
  const { node } = statement;
  const text = file.textOf(node);
  if (LOADS_DOTENV.test(text)) return false;
  if (node.type === 'ImportDeclaration') return node.specifiers.length === 0;
  if (node.type !== 'ExpressionStatement') return false;
  const [, root = ''] = /^(?:await\s+)?([\w$]+)/.exec(text) ?? [];
  const binding = file.program.scope.getBinding(root);
  if (!binding) return /^(global|globalThis|process|require)$/.test(root);
  return importOf(binding) !== undefined && root !== 'dotenv';
}
