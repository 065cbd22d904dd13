// Works out which text goes with a node that is removed: its comments, its comma, its lines and a blank one.
import type { NodePath } from '@babel/traverse';
import type { Node } from '@babel/types';
import { commentsAbove, isApiComment } from './comments';
import type { SourceFile } from './source-file';

interface Range {
  readonly start: number;
  readonly end: number;
}

/** How far past a node its comma, its comment and the next line's indentation are looked for. */
const LOOK_AHEAD = 500;

export function rangesToRemove(
  file: SourceFile,
  paths: readonly NodePath[],
  isRemoved: (node: Node) => boolean,
): Range[] {
  const outermost = paths.filter((path) => !path.findParent(({ node }) => isRemoved(node)));
  // Where each run of removed text begins, by where it ends.
  const runStarts = new Map<number, number>();
  const ranges: Range[] = [];
  for (const path of outermost.sort((a, b) => a.node.start! - b.node.start!)) {
    const own = withComments(file, path.node);
    const lines = wholeLinesOf(file.text, own);
    const item = rangeOfItem(file.text, path, lines !== undefined, isRemoved);
    const [range, ...blank] =
      item || !lines ? [item ?? own] : withBlankLine(file.text, lines, runStarts.get(lines.start) ?? lines.start);
    runStarts.set(range.end, runStarts.get(range.start) ?? range.start);
    ranges.push(...blank, range);
  }
  return ranges;
}

/** A node with the comments above it, and the comma and the comment after it. */
function withComments(file: SourceFile, node: Node): Range {
  const comments = commentsAbove(file, node);
  const first = comments.some(isApiComment) ? node : (comments[0] ?? node);
  const [after] = /^(\s*,)?[ \t;]*(\/\/[^\r\n]*)?/.exec(file.text.slice(node.end!, node.end! + LOOK_AHEAD))!;
  return { start: first.start!, end: node.end! + after.length };
}

/** The lines of a range, if nothing else is on them. A byte order mark is no part of the first line. */
function wholeLinesOf(text: string, { start, end }: Range): Range | undefined {
  const lineStart = text.lastIndexOf('\n', start - 1) + 1 || Number(text.startsWith('\uFEFF'));
  const lineEnd = /^(\r?\n|$)/.exec(text.slice(end, end + 2));
  const isAlone = lineEnd && /^[ \t]*$/.test(text.slice(lineStart, start));
  return isAlone ? { start: lineStart, end: end + lineEnd[0].length } : undefined;
}

/** The range of a list's item, where the usual one would leave a wrong comma or empty braces. */
function rangeOfItem(
  text: string,
  path: NodePath,
  hasOwnLines: boolean,
  isRemoved: (node: Node) => boolean,
): Range | undefined {
  if (!path.inList || path.isStatement() || path.parent.type === 'ClassBody') return undefined;
  const { node } = path;
  const [items, at] = [path.container as Node[], path.key as number];
  const lastKeptAt = items.findLastIndex((each) => !isRemoved(each));
  // The item that this one follows, if only removed ones come after it.
  const previous = lastKeptAt < at ? items[lastKeptAt] : undefined;
  if (node.type === 'ImportDefaultSpecifier')
    return { start: node.start!, end: node.end! + /^\s*,\s*/.exec(text.slice(node.end!))![0].length };
  // Only the default import stays, so the braces go too.
  if (previous && node.type === 'ImportSpecifier' && previous.type !== 'ImportSpecifier')
    return { start: previous.end!, end: text.indexOf('}', node.end!) + 1 };
  const isDeclarator = node.type === 'VariableDeclarator';
  // The last item of a list takes the comma before it.
  if (previous && (!hasOwnLines || isDeclarator)) return { start: previous.end!, end: node.end! };
  return isDeclarator ? { start: node.start!, end: items[at + 1]!.start! } : undefined;
}

/**
 * Widens whole lines by a blank one, if two would be left in a row, or one at the edge of a block or of the file.
 * `runStart` is where the removed text that leads up to these lines begins.
 */
function withBlankLine(text: string, lines: Range, runStart: number): [Range, ...Range[]] {
  const before = text.slice(Math.max(0, runStart - 4), runStart);
  const after = text.slice(lines.end, lines.end + LOOK_AHEAD);
  const blankAfter = /^[ \t]*\r?\n/.exec(after)?.[0];
  if (blankAfter && /(^\uFEFF?|\n\r?\n|\{\r?\n)$/.test(before))
    return [{ start: lines.start, end: lines.end + blankAfter.length }];
  const blankBefore = /(?<=\n)\r?\n$/.exec(before)?.[0];
  const endsBlock = /^([ \t]*\}|$)/.test(after);
  return blankBefore && endsBlock ? [lines, { start: runStart - blankBefore.length, end: runStart }] : [lines];
}
