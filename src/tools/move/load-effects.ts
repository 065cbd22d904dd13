import type { NodePath } from '@babel/traverse';
import { Editor } from '../source/editor';
import { importOf, requiredBy } from '../source/imports';
import { dottedName, SourceFile } from '../source/source-file';
import { relativePath } from '../source/style';
import type { Resolver } from '../source/values';
import { isTestFile } from './scaffold';

/** Code that finds models by their names, or works on all that have been defined. */
const READS_MODELS = /\.sync\(|\.models\b|\bmodel(<[^>]*>)?\(\s*['"`]\w+['"`]\s*\)/;

/**
 * Controllers are loaded a moment after the routes. That is too late for a file that registers something which the
 * app's start-up code needs, such as a model before `sequelize.sync()`. If only an old handler has loaded such a file,
 * its routes file goes on loading it.
 */
export class LoadEffects {
  readonly #readsModels: boolean;

  /** `originals` are the project's files before the old handlers were removed. */
  constructor(
    private readonly resolver: Resolver,
    private readonly originals: ReadonlyMap<string, SourceFile>,
  ) {
    this.#readsModels = [...originals.values()].some(({ text }) => READS_MODELS.test(text));
  }

  keepLoaded(): void {
    const { project } = this.resolver;
    const current = (path: string): SourceFile | undefined => {
      const file = project.has(path) ? project.tryParse(path) : undefined;
      return file instanceof SourceFile ? file : undefined;
    };
    const original = (path: string): SourceFile | undefined => this.originals.get(path);
    const imported = new Set([...this.originals.values()].flatMap((file) => this.#importsOf(file)));
    const entries = [...this.originals.values()].filter(
      (file) =>
        !imported.has(file.path) &&
        !isTestFile(project.show(file.path)) &&
        !file.text.includes('extends ExpressController'),
    );
    for (const path of [...project.changes.keys()].filter((each) => current(each)?.text.includes('.action('))) {
      const starts = entries.map((entry) => entry.path).filter((entry) => this.#loadedBy([entry], original).has(path));
      const stillLoaded = this.#loadedBy([...starts, path], current);
      const lost = [...this.#loadedBy([path], original)].filter(
        (each) => !stillLoaded.has(each) && current(each) && this.#registers(current(each)!),
      );
      if (lost.length === 0) continue;
      const editor = new Editor(current(path)!);
      const { style } = editor;
      const specifiers = lost.map((each) => style.string(relativePath(path, style.importPath(each))));
      editor.addToImports(
        specifiers.map((each) => style.end(style.usesImport ? `import ${each}` : `require(${each})`)).join('\n'),
      );
      project.change(path, editor.result());
    }
  }

  /** The files that loading `starts` loads, each after its own imports. */
  #loadedBy(starts: readonly string[], read: (path: string) => SourceFile | undefined): Set<string> {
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

  readonly #imports = new WeakMap<SourceFile, string[]>();

  #importsOf(file: SourceFile): string[] {
    if (this.#imports.has(file)) return this.#imports.get(file)!;
    const specifiers: (string | undefined)[] = [];
    file.program.traverse({
      CallExpression: (path) => void specifiers.push(requiredBy(path)),
      ImportDeclaration: ({ node }) => void (node.importKind === 'type' || specifiers.push(node.source.value)),
      'ExportNamedDeclaration|ExportAllDeclaration': ({ node }: NodePath) =>
        void specifiers.push('source' in node && node.source?.type === 'StringLiteral' ? node.source.value : undefined),
    });
    const paths = specifiers.flatMap((each) => (each && this.resolver.project.resolve(each, file.path)) ?? []);
    this.#imports.set(file, paths);
    return paths;
  }

  /** Whether loading a file defines a model, or changes something that it has imported or that is global. */
  #registers(file: SourceFile): boolean {
    if (this.#readsModels && /\.define[(<]|\.init\(|\bmodel(<.*>)?\(\s*['"`]\w+['"`]\s*,/.test(file.text)) return true;
    return file.statements.some((statement) => {
      const expression = statement.isExpressionStatement() ? statement.node.expression : undefined;
      const target =
        expression?.type === 'CallExpression'
          ? expression.callee
          : expression?.type === 'AssignmentExpression'
            ? expression.left
            : undefined;
      const [root = ''] = /^[\w$]+/.exec(target ? (dottedName(target) ?? file.textOf(target)) : '') ?? [];
      const binding = file.program.scope.getBinding(root);
      return binding
        ? importOf(binding) !== undefined && root !== 'dotenv'
        : /^(global|globalThis|process)$/.test(root);
    });
  }
}
