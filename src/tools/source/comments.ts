import type { Comment, Node } from '@babel/types';
import type { SourceFile } from './source-file';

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
