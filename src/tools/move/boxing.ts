// Two files cannot both assign one variable, so a shared one that is assigned again becomes `{ value }`.
import type { Binding, NodePath } from '@babel/traverse';
import type * as t from '@babel/types';
import { dottedName } from '../source/source-file';
import { isReassigned, type Snippet } from './snippet';

/** Whether a variable that `statement` declares can become `{ value }`. */
export function canBeBoxed(binding: Binding, statement: NodePath): boolean {
  const { path, constantViolations, referencePaths } = binding;
  const isPlainVariable =
    statement.isVariableDeclaration() && path.isVariableDeclarator() && path.get('id').isIdentifier();
  const isDeclaredAgain = constantViolations.some((each) => each.isVariableDeclarator() || each.isDeclaration());
  // A call would get the box as its `this`, and an export would be the box.
  const isCalledOrExported = referencePaths.some(
    ({ key, parent }) => (key === 'callee' && parent.type !== 'NewExpression') || parent.type.startsWith('Export'),
  );
  return isPlainVariable && !isDeclaredAgain && !isCalledOrExported;
}

/** Turns `let count = 0` into `const count = { value: 0 }`. */
export function boxDeclaration(statement: NodePath<t.VariableDeclaration>, snippet: Snippet): void {
  const { node } = statement;
  const reassigned = node.declarations.filter(({ id }) =>
    isReassigned({ binding: statement.scope.getBinding(dottedName(id) ?? '') }),
  );
  for (const declarator of reassigned) {
    const id = declarator.id as t.Identifier;
    const type =
      id.typeAnnotation?.type === 'TSTypeAnnotation' ? snippet.textOf(id.typeAnnotation.typeAnnotation) : undefined;
    const cast = snippet.file.isTypeScript ? ` as { value: ${type ?? 'any'} }` : '';
    const value = declarator.init ? snippet.expressionOf(declarator.init) : 'undefined';
    const box = declarator.init || !cast ? `{ value: ${value} }` : `{}${cast}`;
    snippet.replace(declarator, `${id.name}${declarator.init && type ? `: { value: ${type} }` : ''} = ${box}`);
  }
  if (node.kind === 'let' && reassigned.length === node.declarations.length)
    snippet.replace({ start: node.start, end: node.start! + 3 }, 'const');
}
