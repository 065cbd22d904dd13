import { basename, dirname, isAbsolute, relative, resolve, sep } from 'node:path';
import type { NodePath } from '@babel/traverse';
import type { Node, Statement } from '@babel/types';
import MagicString from 'magic-string';
import { camelCase, kebabCase } from '../../core/naming';
import { FIXED_NEWLINE } from '../source/editor';
import { freeNamesIn, topDeclarationsOf, type FreeName } from '../source/free-names';
import { importFrom, importOf, type Import } from '../source/imports';
import { dottedName, fileOf, keyOf, SourceFile } from '../source/source-file';
import { relativePath, type Style } from '../source/style';
import type { Resolver } from '../source/values';
import { CannotMove } from './cannot-move';
import { isRoutesFile } from './routes';

/** What copied code needs around it in its new file. */
export interface Needs {
  readonly imports: Import[];
  /** The names of its old file that both files must share, with the statements that declare them. */
  readonly shared: Map<string, NodePath<Statement>[]>;
  /** Constants to declare, by name. */
  readonly constants: Map<string, string>;
  /** Names that the new file must not declare. */
  readonly globals: Set<string>;
}

/** Code of one file, adjusted so that it means the same in a file at `target`. */
export class Snippet {
  readonly needs: Needs = { imports: [], shared: new Map(), constants: new Map(), globals: new Set() };
  readonly #code: MagicString;

  constructor(
    readonly file: SourceFile,
    readonly style: Style,
    private readonly target: string,
    private readonly resolver: Resolver,
  ) {
    this.#code = new MagicString(file.text);
  }

  /** Prepares `root` for copying, and notes what it needs. Names declared inside `owner` go along with it. */
  include(root: NodePath, owner: NodePath = root): void {
    for (const use of freeNamesIn(root, owner)) this.#bring(use);
    const visitor = {
      MetaProperty: (path: NodePath) => this.#relocateImportMeta(path),
      Import: (path: NodePath) => this.#relocateLoad(path.parentPath!),
      TemplateElement: ({ node }: NodePath) => this.#fixNewlines(node),
      StringLiteral: ({ node }: NodePath) => this.#fixNewlines(node),
    };
    root.traverse(visitor);
  }

  replace({ start, end }: Pick<Node, 'start' | 'end'>, code: string): void {
    if (code === '') this.#code.remove(start!, end!);
    else this.#code.overwrite(start!, end!, code);
  }

  /** The adjusted text of a node. Its lines keep their indentation. */
  textOf({ start, end }: Pick<Node, 'start' | 'end'>): string {
    return this.#code.slice(start!, end!).replaceAll('\r\n', '\n');
  }

  /** The adjusted text of an expression, fit to be an argument or a property's value. */
  expressionOf(node: Node): string {
    return node.type === 'SequenceExpression' ? `(${this.textOf(node)})` : this.textOf(node);
  }

  /** The adjusted text of a node, as if it stood at the left margin. */
  outdented(node: Pick<Node, 'start' | 'end'>): string {
    return this.textOf(node).replaceAll(`\n${this.indentAt(node.start!)}`, '\n');
  }

  /** The white space at the start of the line that has this offset. */
  indentAt(offset: number): string {
    const { text } = this.file;
    return /^[ \t]*/.exec(text.slice(text.lastIndexOf('\n', offset - 1) + 1, offset))![0];
  }

  #bring(use: FreeName): void {
    const { name, path, binding } = use;
    const imported = binding && importOf(binding);
    if (imported) return this.#repeat(imported);
    const statements = topDeclarationsOf(use);
    if (statements.length > 0) {
      this.needs.shared.set(name, statements);
      if (isReassigned(use)) this.replace(path.node, boxed(use));
    } else if (binding || isHoistedFromBlock(use)) {
      throw new CannotMove(
        `it uses "${name}", a local variable of the code around it. Put that in a file that both can import, or on req.app.locals`,
      );
    } else if (name === '__dirname' || name === '__filename') {
      const constant = this.#locate(name === '__dirname', '__dirname');
      this.replace(path.node, isShorthand(path) ? `${name}: ${constant}` : constant);
    } else if (name === 'require') {
      this.#relocateLoad(keyOf(path.parent) === 'resolve' ? path.parentPath.parentPath! : path.parentPath);
    } else if (name === 'module' || name === 'exports' || name === 'eval') {
      throw new CannotMove(
        `it uses "${name}", which means something else in another file. Use a name of its own for that value`,
      );
    } else {
      this.needs.globals.add(name);
    }
  }

  #repeat(imported: Import): void {
    const { source, isTypeOnly } = imported;
    if (!isTypeOnly)
      this.#checkTarget(isAbsolute(source) ? relativePath(this.file.path, source) : source, imported.local);
    this.needs.imports.push(imported);
  }

  #checkTarget(specifier: string, name: string): void {
    const { project } = this.resolver;
    const path = project.resolve(specifier, this.file.path);
    const file = path && project.tryParse(path);
    if (file instanceof SourceFile && isRoutesFile(file, this.resolver)) {
      throw new CannotMove(
        `it uses "${name}" from ${project.show(file.path)}, which has routes, so importing it could make a cycle. Put "${name}" in a file of its own`,
      );
    }
  }

  /** Gives a `require()` or an `import()` its new relative path. */
  #relocateLoad(call: NodePath): void {
    const argument = call.isCallExpression() ? call.node.arguments[0] : undefined;
    if (argument?.type !== 'StringLiteral')
      throw new CannotMove('it loads a file whose path is computed. Import that file at the top');
    this.#checkTarget(argument.value, argument.value);
    if (argument.value.startsWith('.'))
      this.replace(
        argument,
        this.style.string(relativePath(this.target, resolve(dirname(this.file.path), argument.value))),
      );
  }

  #relocateImportMeta(path: NodePath): void {
    if (this.file.textOf(path.node) !== 'import.meta') return;
    const key = keyOf(path.parent);
    if (key === 'url')
      this.replace(
        path.parent,
        `new URL(${this.style.string(relativePath(this.target, this.file.path))}, import.meta.url).href`,
      );
    else if (key === 'dirname' || key === 'filename')
      this.replace(path.parent, this.#locate(key === 'dirname', 'import.meta.dirname'));
    else if (key !== 'env') throw new CannotMove('it uses import.meta, which means something else in another file');
  }

  /** Declares a constant with the path of the old file or of its folder, and returns its name. */
  #locate(isFolder: boolean, ownFolder: string): string {
    const place = isFolder ? dirname(this.file.path) : this.file.path;
    const stem =
      place === this.resolver.project.folder
        ? 'root'
        : basename(place)
            .replace(/\..*/, '')
            .replace(/^\d+|[^\w-]/g, '');
    const name = camelCase(kebabCase(stem || 'source')) + (isFolder ? 'Dir' : 'File');
    const own = this.file.program.scope.getBinding('path');
    const ownImport = own && importOf(own);
    const isPathModule =
      ownImport && /^(node:)?path$/.test(ownImport.source) && ownImport.members.every((each) => each === 'default');
    const join = isPathModule ? ownImport : importFrom('node:path', 'joinPath', this.style, 'join');
    if (new RegExp(`\\b${name}\\b`).test(this.file.text))
      throw new CannotMove(
        `it uses its file's own path, and the name "${name}" for that is taken. Put the path in a constant`,
      );
    this.needs.imports.push(join);
    const way = relative(dirname(this.target), place).replaceAll(sep, '/');
    this.needs.constants.set(
      name,
      `${isPathModule ? 'path.join' : 'joinPath'}(${ownFolder}, ${this.style.string(way)})`,
    );
    return name;
  }

  #fixNewlines(node: Node): void {
    const text = this.file.textOf(node);
    if (text.includes('\n')) this.replace(node, text.replace(/\r?\n/g, FIXED_NEWLINE));
  }
}

/** Two files cannot both assign one variable, so a shared one that is assigned again becomes `{ value }`. */
export function isReassigned({ binding }: Pick<FreeName, 'binding'>): boolean {
  return binding?.path.isVariableDeclarator() === true && !binding.constant;
}

/** What replaces a use of such a variable. */
export function boxed({ name, path }: FreeName): string {
  if (path.key === 'callee' && dottedName(path.node) && path.parent.type === 'CallExpression')
    throw new CannotMove(`it shares "${name}", a function that is assigned again. Keep that in an object`);
  const holder = path.parent.type === 'AssignmentPattern' && path.key === 'left' ? path.parentPath : path;
  return isShorthand(holder) ? `${name}: ${name}.value` : `${name}.value`;
}

/** In sloppy mode, a function that is declared in a block can be used outside it. Babel sees no binding there. */
function isHoistedFromBlock({ name, path }: FreeName): boolean {
  if (path.isInStrictMode() || !fileOf(path).text.includes(`function ${name}(`)) return false;
  const handler = path.getAncestry().findLast((each) => each.isFunction());
  return !handler || !fileOf(path).textOf(handler.node).includes(`function ${name}(`);
}

function isShorthand({ parent }: NodePath): boolean {
  return parent.type === 'ObjectProperty' && parent.shorthand;
}
