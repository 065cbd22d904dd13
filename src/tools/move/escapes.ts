// Tells whether a value goes somewhere that the resolver cannot follow.
import type { NodePath } from '@babel/traverse';
import type { AssignmentExpression, VariableDeclarator } from '@babel/types';
import { dottedName, fileOf, keyOf } from '../source/source-file';
import { alwaysRuns, boundBy, frozenBy, isSelfBinding } from '../source/values';

/** The parents that only export, call or drop a value. */
const KEEPS_VALUE = /^(Export\w+|TSExportAssignment|ExpressionStatement|NewExpression|CallExpression)$/;

/** Whether the expression only defines or exports something, and so is no use of it. */
export function isDefinitionSide(path: NodePath): boolean {
  if (!path.isExpression()) return true;
  const assignment = path.find(
    (each) => !each.isMemberExpression() && !each.isIdentifier() && !each.isThisExpression() && !boundBy(each),
  );
  if (!assignment?.isAssignmentExpression()) return false;
  return isSelfBinding(assignment) || path === assignment.get('left') || path.isDescendant(assignment.get('left'));
}

/** Whether other code may get at the value's members in a way that the source does not show. */
export function isHandedOn(path: NodePath): boolean {
  const { parent, key, listKey } = path;
  const parentPath = path.parentPath!;
  if (parent.type === 'TSExportAssignment') return false;
  if ((parent.type.startsWith('TS') && key === 'expression') || frozenBy(parentPath) === path)
    return isHandedOn(parentPath);
  if (listKey === 'arguments') return !boundBy(parentPath);
  switch (parent.type) {
    case 'MemberExpression':
      return key === 'object' && keyOf(parent) === undefined;
    case 'VariableDeclarator':
      return !declaresConstants(parent, path);
    case 'ObjectProperty':
      return key === 'value' && (keyOf(parent) === undefined || isHandedOn(parentPath.parentPath!));
    case 'AssignmentExpression':
      return key === 'right' && !definesMember(parentPath as NodePath<AssignmentExpression>);
    case 'ClassProperty':
    case 'ClassPrivateProperty':
      return fileOf(path).assignmentsTo(`this.${keyOf(parent)}`).length > 0;
    default:
      return !KEEPS_VALUE.test(parent.type);
  }
}

/** Whether this is `const a = …` or `const { a, b: c } = …`, with names that are never assigned again. */
function declaresConstants({ id }: VariableDeclarator, { scope }: NodePath): boolean {
  const targets =
    id.type === 'ObjectPattern'
      ? id.properties.map((each) => (each.type === 'ObjectProperty' && keyOf(each) ? each.value : each))
      : [id];
  return targets.every((each) => each.type === 'Identifier' && !scope.getBinding(each.name)?.constantViolations.length);
}

/** Whether this is the one assignment that gives an export or a field its value. */
function definesMember(assignment: NodePath<AssignmentExpression>): boolean {
  const target = dottedName(assignment.node.left) ?? '';
  const isMember = /^(this\.[^.]+|(module\.)?exports(\.[^.]+)?)$/.test(target);
  return isMember && fileOf(assignment).assignmentsTo(target).length === 1 && alwaysRuns(assignment);
}
