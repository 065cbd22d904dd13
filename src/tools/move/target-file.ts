import { isAbsolute } from 'node:path';
import { Editor, withNewlines } from '../source/editor';
import { declarationsOf } from '../source/free-names';
import { importOf, printImports, type Import } from '../source/imports';
import type { Project } from '../source/project';
import type { FileText } from '../source/source-file';
import { relativePath, type Style } from '../source/style';
import { CannotMove } from './cannot-move';
import type { Needs } from './snippet';

/** A file that code is copied to, new or existing. It makes sure that each name at its top level means one thing. */
export class TargetFile {
  /** Present if the file exists already. */
  readonly editor: Editor | undefined;
  readonly style: Style;
  readonly #imports: Import[] = [];
  readonly #constants = new Map<string, string>();
  /** What each top-level name stands for. */
  readonly #meanings = new Map<string, string>();

  constructor(
    private readonly project: Project,
    readonly path: string,
    style: Style,
    private readonly encoding: FileText['encoding'],
  ) {
    this.editor = project.has(path) ? new Editor(project.parse(path)) : undefined;
    this.style = this.editor?.style ?? style;
    const file = this.editor?.file;
    for (const name of file ? declarationsOf(file).keys() : []) {
      const binding = file!.program.scope.getBinding(name);
      const imported = binding && importOf(binding);
      const init = binding?.path.isVariableDeclarator() && binding.path.node.init;
      this.#meanings.set(name, imported ? this.#meaningOf(imported) : init ? constant(file!.textOf(init)) : 'own');
    }
  }

  has(name: string): boolean {
    return this.#meanings.has(name);
  }

  /** Throws `CannotMove` if the file has another use for one of the names. */
  check(needs: Pick<Needs, 'imports' | 'constants' | 'globals'>): void {
    for (const [name, meaning] of this.#meaningsIn(needs)) {
      const known = this.#meanings.get(name) ?? meaning;
      if (known !== meaning && `type ${known}` !== meaning)
        throw new CannotMove(
          `"${name}" means something else in ${this.project.show(this.path)}. Choose another controller with --to`,
        );
    }
  }

  add(needs: Pick<Needs, 'imports' | 'constants' | 'globals'>): void {
    this.check(needs);
    this.#imports.push(...needs.imports.filter(({ local }) => !this.has(local)));
    for (const [name, code] of needs.constants) if (!this.has(name)) this.#constants.set(name, code);
    for (const [name, meaning] of this.#meaningsIn(needs)) if (!this.has(name)) this.#meanings.set(name, meaning);
  }

  /** Records a new file: the imports and constants, then `parts`. */
  create(parts: readonly string[]): void {
    const imports = printImports(this.#imports, this.path, this.style).join('\n');
    const text = this.style.file([imports, this.#constantLines(), ...parts]);
    this.project.change(this.path, { text: withNewlines(text, this.style), encoding: this.encoding });
  }

  /** Records an existing file, with what was added through `editor`. */
  update(): void {
    const editor = this.editor!;
    editor.addImports(this.#imports);
    if (this.#constants.size > 0) editor.addToImports(`\n${this.#constantLines()}`);
    if (editor.hasChanged) this.project.change(this.path, editor.result());
  }

  #constantLines(): string {
    return Array.from(this.#constants, ([name, code]) => this.style.end(`const ${name} = ${code}`)).join('\n');
  }

  #meaningsIn({ imports, constants, globals }: Pick<Needs, 'imports' | 'constants' | 'globals'>): [string, string][] {
    return [
      ...imports.map((each): [string, string] => [each.local, this.#meaningOf(each)]),
      ...Array.from(constants, ([name, code]): [string, string] => [name, constant(code)]),
      ...Array.from(globals, (name): [string, string] => [name, 'global']),
    ];
  }

  #meaningOf({ source, members, isTypeOnly }: Import): string {
    const file = this.project.resolve(isAbsolute(source) ? relativePath(this.path, source) : source, this.path);
    return `${isTypeOnly ? 'type ' : ''}${(file ?? source).replace(/^node:|\.[cm]?[jt]s$/g, '')} ${members.join('.')}`;
  }
}

/** The same for two spellings of one expression. */
function constant(code: string): string {
  return `= ${code.replace(/[\s'",]/g, '')}`;
}
