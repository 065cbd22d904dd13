// Moves a route such as `this.router.get('/', this.pets.list)`, whose handler uses `this` and so cannot be copied.
import type { NodePath } from '@babel/traverse';
import type { Class } from '@babel/types';
import { dottedName, fileOf, isConstant, withoutCasts } from '../source/source-file';
import { alwaysRuns, boundBy, isSelfBinding, memberOfClass, type Resolver } from '../source/values';
import type { ActionCode, Context } from './action-code';
import { CannotMove } from './cannot-move';
import { effectOf } from './effects';
import { isStatelessWrapper } from './wrappers';
import { isTestFile } from './home';

/**
 * An action that calls the handler on the same instance as the route does. If the field makes that instance, it becomes
 * a shared constant, which `nameFor` names. Throws `CannotMove`.
 */
export function callOnField(
  site: NodePath,
  reason: string,
  context: Context,
  nameFor: (instance: NodePath, wanted: string) => string,
): ActionCode {
  const { resolver } = context;
  const uses = fieldUsesIn(site, resolver) ?? [];
  const field = uses[0] && dottedName(uses[0].node);
  const owner = resolver.valueOf(uses[0]?.get('object'));
  if (!field || owner.kind !== 'instance' || uses.some(({ node }) => dottedName(node) !== field))
    throw new CannotMove(reason);
  const value = onlyValueOf(field, owner.path);
  const isName = value?.isIdentifier() === true && isConstant(value.scope.getBinding(value.node.name));
  if (!value || !isMadeOnce(owner.path, resolver) || !(isName || isPlainInstance(value, resolver)))
    throw new CannotMove(reason);

  const snippet = context.snippetFor(site);
  const name = isName ? dottedName(value.node)! : nameFor(value, instanceNameOf(value));
  snippet.include(site);
  if (isName) snippet.include(value);
  for (const { node } of uses) snippet.replace(node, name);
  return {
    outcome: 'kept',
    reason: reason.split('. ')[0]!,
    snippet,
    comments: [],
    isAsync: false,
    body: snippet.style.end(`return this.express(${snippet.outdented(site.node)})`),
    isCopy: false,
    ...(!isName && { hoisted: { name, expression: value } }),
  };
}

/** The `this.pets` in `this.pets.list`, also with `bind` or a plain wrapper. Nothing for any other form. */
function fieldUsesIn(given: NodePath, resolver: Resolver): NodePath[] | undefined {
  const path = withoutCasts(given);
  if (path.isMemberExpression()) {
    if (!dottedName(path.node)) return undefined;
    return path.node.object.type === 'ThisExpression' ? [path] : fieldUsesIn(path.get('object'), resolver);
  }
  if (!path.isCallExpression()) return undefined;
  const [bound, callee] = [boundBy(path), path.get('callee')];
  if (!bound && !(callee.isIdentifier() && isStatelessWrapper(resolver.valueOf(callee)))) return undefined;
  const parts = [...(bound ? [bound] : []), ...path.get('arguments')].map((each) => fieldUsesIn(each, resolver));
  return parts.every((each) => each !== undefined) ? parts.flat() : undefined;
}

/** The value of a field such as `this.pets`, if the class gives it only one. */
function onlyValueOf(field: string, type: NodePath<Class>): NodePath | undefined {
  const member = memberOfClass(type, field.slice('this.'.length), false);
  const declared = member?.isProperty() ? [member.get('value') as NodePath].filter(({ node }) => node) : [];
  const assignments = fileOf(type)
    .assignmentsTo(field)
    .filter((each) => each.isDescendant(type));
  const values = [...declared, ...assignments.map((each) => each.get('right'))];
  return values.length === 1 && assignments.every(alwaysRuns) ? values[0] : undefined;
}

const madeOnce = new WeakMap<NodePath, boolean>();

/** Whether the app names the class only to make one instance of it, so that there is only one value of each field. */
function isMadeOnce(type: NodePath<Class>, resolver: Resolver): boolean {
  if (madeOnce.has(type)) return madeOnce.get(type)!;
  const { project } = resolver;
  const uses: NodePath[] = [];
  const note = (path: NodePath): void => {
    const value = resolver.valueOf(path);
    if (value.kind === 'class' && value.path === type) uses.push(path);
  };
  for (const file of project.sourceFiles.filter(({ path }) => !isTestFile(project.show(path)))) {
    file.program.traverse({
      NewExpression: (path) => note(path.get('callee')),
      Class: (path) => note(path.get('superClass') as NodePath),
    });
  }
  const [only] = uses;
  const runsOnce =
    only?.key === 'callee' && !only.findParent((each) => each.isFunction() || each.isLoop() || each.isClass());
  madeOnce.set(type, uses.length === 1 && runsOnce);
  return madeOnce.get(type)!;
}

const MAX_DEPTH = 6;

/** Whether making this instance of one of the project's classes reads and changes nothing, so that it may happen earlier. */
function isPlainInstance(path: NodePath, resolver: Resolver, depth = 0): boolean {
  const value = resolver.valueOf(path);
  if (!path.isNewExpression() || value.kind !== 'instance' || value.path.node.superClass || depth > MAX_DEPTH)
    return false;
  const isPlain = (each: NodePath): boolean =>
    !each.node || effectOf(each, resolver) === 'none' || isPlainInstance(each, resolver, depth + 1);
  const setsField = (statement: NodePath): boolean => {
    const assignment = statement.isExpressionStatement() ? statement.get('expression') : undefined;
    if (!assignment?.isAssignmentExpression() || !/^this\.[^.]+$/.test(dottedName(assignment.node.left) ?? ''))
      return false;
    return isSelfBinding(assignment) || isPlain(assignment.get('right'));
  };
  const isPlainMember = (member: NodePath): boolean => {
    if (member.isProperty()) return isPlain(member.get('value') as NodePath);
    if (!member.isClassMethod({ kind: 'constructor' })) return true;
    const defaults = member
      .get('params')
      .map(defaultOf)
      .filter((each) => each !== undefined);
    return defaults.every(isPlain) && member.get('body').get('body').every(setsField);
  };
  return (
    path.get('arguments').every(isPlain) && (value.path.get('body').get('body') as NodePath[]).every(isPlainMember)
  );
}

function defaultOf(param: NodePath): NodePath | undefined {
  if (param.isTSParameterProperty()) return defaultOf(param.get('parameter'));
  return param.isAssignmentPattern() ? param.get('right') : undefined;
}

/** `petController` for `new PetController()`. */
function instanceNameOf(instance: NodePath): string {
  const name =
    dottedName((instance.get('callee') as NodePath).node)
      ?.split('.')
      .at(-1) ?? 'controller';
  return name[0]!.toLowerCase() + name.slice(1);
}
