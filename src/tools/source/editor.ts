import type { NodePath } from '@babel/traverse';
import type { Node, ObjectExpression } from '@babel/types';
import MagicString from 'magic-string';
import { commentsAbove } from './comments';
import { lastImportOf, printImports, type Import } from './imports';
import { rangesToRemove } from './removal';
import type { FileText, SourceFile } from './source-file';
import { Style } from './style';

export { commentsAbove, isApiComment } from './comments';

/** The nodes that mean nothing once all of their parts are gone. */
const NEEDS_A_PART =
  /^(Variable|Import|ExportNamed|ExportDefault)Declaration$|^(ExpressionStatement|ObjectPattern|VariableDeclarator)$/;

/** Stands for a line break inside a template literal while code is indented, since that text must not change. */
export const FIXED_NEWLINE = '\uFDD0';

/** Code with `\n` between its lines, as it is to be written to a file of this style. */
export function withNewlines(code: string, style: Style): string {
  return code.replace(/[\n\uFDD0]/g, style.newline);
}

/** Edits a file by offsets, so that every byte which is not edited stays as it is. */
export class Editor {
  readonly style: Style;
  readonly #code: MagicString;
  /** They are made last, since what a removal takes depends on whether its neighbours go too. */
  readonly #removals = new Map<Node, NodePath>();

  constructor(readonly file: SourceFile) {
    this.style = new Style(file);
    this.#code = new MagicString(file.text);
  }

  get hasChanged(): boolean {
    return this.#removals.size > 0 || this.#code.hasChanged();
  }

  result(): FileText {
    const isRemoved = (node: Node): boolean => this.#removals.has(node);
    for (const { start, end } of rangesToRemove(this.file, [...this.#removals.values()], isRemoved)) {
      // `remove` would also drop what was inserted at the edges.
      this.#code.update(start, end, '');
    }
    return { text: this.#code.toString(), encoding: this.file.encoding };
  }

  replace({ start, end }: Pick<Node, 'start' | 'end'>, code: string): void {
    if (start === end) this.insert(start!, code);
    else this.#code.update(start!, end!, withNewlines(code, this.style));
  }

  wrap({ start, end }: Node, before: string, after: string): void {
    this.#code.prependRight(start!, before).appendLeft(end!, after);
  }

  insert(offset: number, code: string): void {
    this.#code.appendLeft(offset, withNewlines(code, this.style));
  }

  /** Adds lines below a statement, and below any comment on its last line. */
  insertAfter(node: Node, lines: string): void {
    const rest = /^[ \t;]*(\/\/[^\r\n]*|\/\*.*?\*\/[ \t]*)?(?=\r?\n|$)/.exec(this.file.text.slice(node.end!));
    this.insert(node.end! + (rest?.[0].length ?? 0), `\n${lines}`);
  }

  /** Adds lines above a statement, and above its comments. */
  insertBefore(node: Node, lines: string): void {
    this.insert((commentsAbove(this.file, node)[0] ?? node).start!, `${lines}\n`);
  }

  /** Adds imports below those that the file has. */
  addImports(imports: readonly Import[]): void {
    if (imports.length > 0) this.addToImports(printImports(imports, this.file.path, this.style).join('\n'));
  }

  addToImports(lines: string): void {
    const last = lastImportOf(this.file);
    const [first] = this.file.statements;
    if (last) this.insertAfter(last.node, lines);
    else if (first) this.insertBefore(first.node, `${lines}\n`);
    else this.insert(this.file.text.length, `${lines}\n`);
  }

  /** Adds a property at the start of an object. */
  addProperty(object: ObjectExpression, property: string): void {
    const at = object.start! + 1;
    const indent = /^[ \t]*\r?\n([ \t]*)(?=\S)/.exec(this.file.text.slice(at))?.[1];
    if (indent === undefined) this.insert(at, ` ${property},${this.file.text[at] === '}' ? ' ' : ''}`);
    else this.insert(at, `\n${indent}${object.properties.length === 0 ? this.style.indent : ''}${property},`);
  }

  /** Removes a statement, a class's member or an item of a list, with its comments and its lines. */
  remove(path: NodePath): void {
    this.#removals.set(path.node, path);
  }

  /**
   * Removes a declaration, an import's name, an export or a member. The statement around it goes too if nothing else is
   * in it. `identifier` picks one name of a destructuring.
   */
  removeDeclaration(path: NodePath, identifier?: Node): void {
    const property = identifier && propertyThatBinds(path, identifier);
    if (property) return this.removeDeclaration(property);
    this.remove(path);
    const parent = path.parentPath!;
    const siblings = path.inList ? (path.container as Node[]) : [path.node];
    if (!NEEDS_A_PART.test(parent.type) || !siblings.every((each) => this.#removals.has(each))) return;
    for (const each of siblings) this.#removals.delete(each);
    this.removeDeclaration(parent);
  }
}

/** The `b` of `const { a, b } = …`. */
function propertyThatBinds(declarator: NodePath, identifier: Node): NodePath | undefined {
  const pattern = declarator.isVariableDeclarator() ? declarator.node.id : undefined;
  const properties = pattern?.type === 'ObjectPattern' ? pattern.properties : [];
  const at = properties.findIndex((node) => node.type === 'ObjectProperty' && node.value === identifier);
  return at < 0 ? undefined : declarator.get(`id.properties.${at}`);
}
