import { basename } from 'node:path';
import type { NodePath } from '@babel/traverse';
import type { Class } from '@babel/types';
import { importFrom } from '../source/imports';
import type { Project } from '../source/project';
import { dottedName, keyOf, type SourceFile } from '../source/source-file';
import type { Style } from '../source/style';
import type { ActionCode } from './action-code';
import { CannotMove } from './cannot-move';
import { TargetFile } from './target-file';

/** A controller that actions are added to, new or from an earlier move. */
export class ControllerFile {
  readonly target: TargetFile;
  readonly #existing: NodePath<Class> | undefined;
  readonly #methodNames = new Set<string>();
  readonly #methods: string[] = [];
  readonly #functions: string[] = [];

  /** `handler` is the module and the controller's id, such as `app/pet`. */
  constructor(
    private readonly project: Project,
    readonly handler: string,
    readonly path: string,
    source: SourceFile,
    style: Style,
  ) {
    this.target = new TargetFile(project, path, style, source.encoding);
    this.#existing = this.target.editor && expressControllerIn(this.target.editor.file);
    for (const member of this.#existing?.node.body.body ?? []) this.#methodNames.add(keyOf(member) ?? '');
    if (!this.target.editor) {
      const imports = [importFrom('piko-express', 'ExpressController', style, 'ExpressController')];
      this.target.add({ imports, constants: new Map(), globals: new Set() });
    }
  }

  get isNew(): boolean {
    return !this.target.editor;
  }

  get hasNewActions(): boolean {
    return this.#methods.length > 0;
  }

  hasMethod(name: string): boolean {
    return this.#methodNames.has(name);
  }

  /** Throws `CannotMove` if the code does not fit in this file. */
  check({ snippet, sloppyFunction }: ActionCode): void {
    const { style, editor } = this.target;
    const place = this.project.show(this.path);
    if (editor && !this.#existing)
      throw new CannotMove(`${place} has no class that extends ExpressController. Choose another controller with --to`);
    const isSameKind =
      style.isTypeScript === snippet.style.isTypeScript && style.usesImport === snippet.style.usesImport;
    if (!isSameKind || (sloppyFunction && style.saysUseStrict))
      throw new CannotMove(
        `${place} is written in another language, module system or mode. Choose another controller with --to`,
      );
  }

  add(method: string, code: ActionCode): void {
    const { style } = this.target;
    this.#methodNames.add(method);
    this.#methods.push(
      [...code.comments, style.block(`${code.isAsync ? 'async ' : ''}${method}()`, code.body)].join('\n'),
    );
    if (code.sloppyFunction) this.#functions.push(code.sloppyFunction);
  }

  save(): void {
    const { style, editor } = this.target;
    const methods = this.#methods.join('\n\n');
    if (!editor) {
      const usual = basename(this.path)
        .replace(/\..*/, '')
        .replace(/(^|-)(.)/g, (_all, _dash, letter: string) => letter.toUpperCase());
      const name = this.target.has(usual) ? usual.replace(/Controller$/, 'Actions') : usual;
      return this.target.create([
        ...this.#functions,
        style.exportDefault(style.block(`class ${name} extends ExpressController`, methods)),
      ]);
    }
    const { body } = this.#existing!.node;
    const end = editor.file.text.slice(0, body.end! - 1).trimEnd().length;
    editor.replace(
      { start: end, end: body.end! - 1 },
      `${body.body.length > 0 ? '\n\n' : '\n'}${style.indented(methods)}\n`,
    );
    if (this.#functions.length > 0)
      editor.insertBefore(
        this.#existing!.find((each) => each.parentPath?.isProgram() === true)!.node,
        `${this.#functions.join('\n\n')}\n`,
      );
    this.target.update();
  }
}

export function expressControllerIn(file: SourceFile): NodePath<Class> | undefined {
  let found: NodePath<Class> | undefined;
  file.program.traverse({
    Class(path) {
      const { superClass } = path.node;
      if (superClass && /(^|\.)ExpressController$/.test(dottedName(superClass) ?? '')) found ??= path;
    },
  });
  return found;
}
