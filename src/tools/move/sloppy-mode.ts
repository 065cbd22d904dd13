// A class's body is always in strict mode. The file that a handler comes from may not be.
import { parse } from '@babel/parser';
import type { NodePath } from '@babel/traverse';
import type * as t from '@babel/types';
import { freeNamesIn, isAssigned, topDeclarationsOf, type FreeName } from '../source/free-names';
import { dottedName, fileOf, keyOf } from '../source/source-file';

/** Express makes these getters. Assigning one is ignored in sloppy mode, and throws in strict mode. */
const READ_ONLY = /^(query|ip|ips|path|host|hostname|protocol|secure|subdomains|fresh|stale|xhr|headersSent)$/;
/** Code that makes other properties read-only. */
const LOCKS_PROPERTIES = /\bObject\.(freeze|seal|preventExtensions|definePropert)|\bget \w+\(\)/;

/** Whether the code may behave differently in strict mode. */
export function needsSloppyMode(code: NodePath): boolean {
  const file = fileOf(code);
  if (file.isModule || file.isTypeScript || code.isInStrictMode()) return false;
  let found = freeNamesIn(code).some((use) => use.name === 'arguments' || createsGlobal(use));
  code.traverse({
    // Sloppy mode hoists a function out of its block, and gives a plain call the global object as `this`.
    FunctionDeclaration: ({ parentPath }) => void (found ||= !parentPath.parentPath!.isFunction()),
    ThisExpression: (path) => void (found ||= !path.findParent((each) => each.isClass() || each.isObjectMethod())),
    MemberExpression: (path) => void (found ||= isChanged(path) && mayBeReadOnly(path)),
  });
  return found || !parsesInStrictMode(code);
}

function createsGlobal(use: FreeName): boolean {
  return !use.binding && topDeclarationsOf(use).length === 0 && isAssigned(use.path);
}

function isChanged(member: NodePath): boolean {
  return isAssigned(member) || member.parentPath!.isUnaryExpression({ operator: 'delete' });
}

function mayBeReadOnly(member: NodePath<t.MemberExpression>): boolean {
  const isOfParam = member.scope.getBinding(dottedName(member.node.object) ?? '')?.kind === 'param';
  return isOfParam ? READ_ONLY.test(keyOf(member.node) ?? '') : LOCKS_PROPERTIES.test(fileOf(member).text);
}

function parsesInStrictMode(code: NodePath): boolean {
  const text = fileOf(code).textOf(code.node);
  try {
    parse(code.isMethod() ? `({ ${text} })` : `(${text})`, { strictMode: true });
    return true;
  } catch {
    return false;
  }
}
