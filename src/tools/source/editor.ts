import type { NodePath } from '@babel/traverse';
import type { Comment, Node, ObjectExpression } from '@babel/types';
import MagicString from 'magic-string';
import { lastImportOf, printImports, type Import } from './imports';
import type { FileText, SourceFile } from './source-file';
import { Style } from './style';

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

  constructor(readonly file: SourceFile) {
    this.style = new Style(file);
    this.#code = new MagicString(file.text);
  }

  get hasChanged(): boolean {
    return this.#removals.size > 0 || this.#code.hasChanged();
  }

  result(): FileText {
    const removals = [...this.#removals].sort((a, b) => a.node.start! - b.node.start!);
    for (const path of removals) if (!removals.some((other) => path.isDescendant(other))) this.#cut(path);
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
    this.#removals.add(path);
  }

  #cut(path: NodePath): void {
    const { text } = this.file;
    const { node } = path;
    const comments = commentsAbove(this.file, node);
    let start = (comments.some(isApiComment) ? node : (comments[0] ?? node)).start!;
    let end = node.end! + /^(\s*,)?[ \t;]*(\/\/[^\r\n]*)?/.exec(text.slice(node.end!, node.end! + 500))![0].length;
    const lineStart = text.lastIndexOf('\n', start - 1) + 1;
    const lineEnd = /^(\r?\n|$)/.exec(text.slice(end, end + 2));
    const isItem = path.inList && !path.isStatement() && !path.parentPath?.isClassBody();
    const isLastItem = isItem && path.getAllNextSiblings().every((each) => this.#removals.has(each));
    const previous = path.inList ? path.getAllPrevSiblings().find((each) => !this.#removals.has(each)) : undefined;
    const hasOwnLines = lineEnd && /^[ \t]*$/.test(text.slice(lineStart, start));

    if (previous && path.isImportSpecifier() && isLastItem && !previous.isImportSpecifier()) {
      // Only the default import stays, so the braces go too.
      [start, end] = [previous.node.end!, text.indexOf('}', node.end!) + 1];
    } else if (path.isImportDefaultSpecifier()) {
      end = node.end! + /^\s*,\s*/.exec(text.slice(node.end!))![0].length;
    } else if (isLastItem && previous && (!hasOwnLines || path.isVariableDeclarator())) {
      // The last item of a list takes the comma before it.
      [start, end] = [previous.node.end!, node.end!];
    } else if (path.isVariableDeclarator()) {
      [start, end] = [node.start!, path.getNextSibling().node.start!];
    } else if (hasOwnLines) {
      [start, end] = this.#withBlankLine(lineStart, end + lineEnd[0].length);
    }
    // `remove` would also drop what was inserted at the edges.
    this.#code.update(start, end, '');
    this.#removedFrom.set(end, this.#removedFrom.get(start) ?? start);
  }

  /** Widens whole lines by a blank one, if two would be left in a row, or one at the edge of a block or of the file. */
  #withBlankLine(start: number, end: number): [start: number, end: number] {
    const { text } = this.file;
    const runStart = this.#removedFrom.get(start) ?? start;
    const before = text.slice(Math.max(0, runStart - 4), runStart);
    const blankAfter = /^[ \t]*\r?\n/.exec(text.slice(end, end + 200))?.[0];
    if (blankAfter && /(^|\n\r?\n|\{\r?\n)$/.test(before)) return [start, end + blankAfter.length];
    const blankBefore = /(?<=\n)\r?\n$/.exec(before)?.[0];
    if (blankBefore && /^([ \t]*\}|$)/.test(text.slice(end, end + 200)))
      this.#code.update(runStart - blankBefore.length, runStart, '');
    return [start, end];
  }

  /**
   * Removes a declaration, an import's name, an export or a member. The statement around it goes too if nothing else is
   * in it. `identifier` picks one name of a destructuring.
   */
  removeDeclaration(path: NodePath, identifier?: Node): void {
    const properties =
      path.isVariableDeclarator() && path.node.id.type === 'ObjectPattern'
        ? (path.get('id.properties') as NodePath[])
        : [];
    const property =
      identifier && properties.find(({ node }) => node.type === 'ObjectProperty' && node.value === identifier);
    if (property) return this.removeDeclaration(property);
    const parent = path.parentPath!;
    const isPartOfStatement =
      /^(Variable|Import|ExportNamed|ExportDefault)Declaration$|^(ExpressionStatement|ObjectPattern|VariableDeclarator)$/.test(
        parent.type,
      );
    this.#removals.add(path);
    const siblings = path.inList ? (parent.get(path.listKey!) as NodePath[]) : [path];
    if (!isPartOfStatement || !siblings.every((each) => this.#removals.has(each))) return;
    for (const each of siblings) this.#removals.delete(each);
    this.removeDeclaration(parent);
  }

  /** They are made last, since what a removal takes depends on whether its neighbours go too. */
  readonly #removals = new Set<NodePath>();

  /** Where each run of removed text begins, by where it ends. */
  readonly #removedFrom = new Map<number, number>();
}

/** The comments that stand directly above a node, on lines of their own. */
export function commentsAbove({ text }: SourceFile, node: Node): Comment[] {
  const comments: Comment[] = [];
  let next = node.start!;
  for (const comment of (node.leadingComments ?? []).toReversed()) {
    const isOnOwnLine = /^[ \t\uFEFF]*$/.test(
      text.slice(text.lastIndexOf('\n', comment.start! - 1) + 1, comment.start),
    );
    const isForFile =
      /^[\s*!]*(@ts-(check|nocheck)|@flow|@license|copyright|eslint-(disable|env)\s|\/ <reference)/i.test(
        comment.value,
      );
    if (!isOnOwnLine || isForFile || !/^[ \t]*(\r?\n)?[ \t]*$/.test(text.slice(comment.end, next))) break;
    comments.unshift(comment);
    next = comment.start!;
  }
  return comments;
}

/** A comment that a documentation tool looks for in the file where it is. */
export function isApiComment({ value }: Comment): boolean {
  return /@(swagger|openapi|api)\b/.test(value);
}
