import { STATUS_CODES } from 'node:http';
import type { Binding, NodePath } from '@babel/traverse';
import type * as t from '@babel/types';
import { dottedName, keyOf, withoutCasts } from '../source/source-file';
import type { Resolver } from '../source/values';
import { CannotRewrite } from './cannot-move';
import type { Snippet } from './snippet';

/** A call that ends a request: `res.status(201).json(pet)`, or `next(error)`. */
export interface Answer {
  /** The method of `res` that ends the chain, or `next`. */
  readonly method: string;
  readonly call: NodePath<t.CallExpression>;
  /** The calls before it in the chain, such as `status` and `cookie`. */
  readonly setters: readonly NodePath<t.CallExpression>[];
}

/** The methods of `res` that answer, with the most arguments that a rewrite can take. */
export const ANSWERING: Readonly<Record<string, number>> = {
  json: 1,
  send: 1,
  sendStatus: 1,
  render: 2,
  redirect: 2,
  end: 0,
};

const STATUS_PACKAGES = ['http-status', 'http-status-codes'];
/** The constants of those packages that are certainly a final status, such as `NOT_FOUND`. */
const STATUS_NAMES = Object.entries(STATUS_CODES)
  .filter(([code]) => Number(code) >= 200)
  .map(([, phrase]) => phrase!.toUpperCase().replaceAll(' ', '_'));
const ERROR_PACKAGES = ['http-errors', '@hapi/boom', 'boom'];

/** The statements that replace an answer. The last one returns or throws. */
export function statementsFor(answer: Answer, snippet: Snippet, resolver: Resolver): string[] {
  const { method, call } = answer;
  const args = call.get('arguments') as NodePath[];
  const texts = args.map(({ node }) => snippet.expressionOf(node));
  if (args.some((each) => each.isSpreadElement()) || args.length > (ANSWERING[method] ?? 1))
    throw new CannotRewrite(`it calls ${method}() in a form that an action has no equal of`);
  if (method === 'next') return [args[0] ? throwing(args[0], texts[0]!, resolver) : 'return this.pass()'];

  const setters = [...answer.setters];
  const status = canPassStatus(answer, resolver) ? snippet.textOf(setters.pop()!.node.arguments[0]!) : undefined;
  const before = setters.length > 0 ? [snippet.textOf(setters.at(-1)!.node)] : [];
  return [...before, `return ${responseFor(method, args, texts, status, resolver)}`];
}

function responseFor(
  method: string,
  args: NodePath[],
  texts: string[],
  status: string | undefined,
  resolver: Resolver,
): string {
  const [first, second] = args;
  const withStatus = status === undefined ? texts : [texts[0] ?? 'undefined', status];
  switch (method) {
    case 'json':
    case 'send':
      if (status === undefined && first && isJsonLiteral(first)) return texts[0]!;
      if (method === 'send') return `this.send(${withStatus.join(', ')})`;
      return `this.jsonResponse(${withStatus.join(', ') || 'undefined'})`;
    case 'sendStatus':
      if (!first || !isKnownStatus(first, resolver))
        throw new CannotRewrite('it gives sendStatus() a status that is computed');
      return `this.sendStatus(${texts[0]})`;
    case 'redirect':
      if (!first || (second && !isKnownStatus(first, resolver)))
        throw new CannotRewrite('it redirects with a status that is computed');
      return `this.redirect(${texts.toReversed().join(', ')})`;
    case 'render':
      if (!first || (second && resolver.valueOf(second).kind === 'function'))
        throw new CannotRewrite('it gives render() a callback');
      return `this.render(${texts.join(', ')})`;
    default:
      return status === undefined ? 'this.response' : `this.response.withStatus(${status})`;
  }
}

/**
 * Whether the chain's last `.status(s)` can become an argument. If computing the body may throw, it cannot: Express has
 * set the status by then, and error handlers read it.
 */
function canPassStatus({ method, call, setters }: Answer, resolver: Resolver): boolean {
  const setter = setters.at(-1);
  if (!setter || keyOf(setter.node.callee) !== 'status' || !['json', 'send', 'end'].includes(method)) return false;
  const [status, extra] = setter.get('arguments') as NodePath[];
  if (!status || extra || !isKnownStatus(status, resolver)) return false;
  const changesNothing = status.isNumericLiteral({ value: 200 }) && !setsStatusEarlier(setter);
  return changesNothing || call.get('arguments').every(cannotThrow);
}

/** Whether the handler may have set another status by the time that this call runs. */
function setsStatusEarlier(setter: NodePath<t.CallExpression>): boolean {
  let found = false;
  setter.getFunctionParent()!.traverse({
    MemberExpression({ node, parentPath }) {
      if (node.end! >= (setter.node.callee.end ?? 0) || !['status', 'statusCode'].includes(keyOf(node) ?? '')) return;
      // The status of an earlier answer stays only if computing that answer throws, and the handler catches it.
      const isOfAnswer = Object.hasOwn(ANSWERING, keyOf(parentPath.parent) ?? '');
      const isSet = parentPath.isCallExpression() || parentPath.isAssignmentExpression();
      found ||= isSet && (!isOfAnswer || setter.findParent((each) => each.isCatchClause()) !== null);
    },
  });
  return found;
}

/** A status that is certainly a valid number. Express and the layer differ in what they make of other values. */
function isKnownStatus(path: NodePath, resolver: Resolver): boolean {
  if (path.isNumericLiteral())
    return Number.isInteger(path.node.value) && path.node.value >= 200 && path.node.value < 600;
  if (path.isConditionalExpression())
    return (
      cannotThrow(path.get('test')) &&
      [path.get('consequent'), path.get('alternate')].every((each) => isKnownStatus(each, resolver))
    );
  const value = resolver.valueOf(path);
  if (value.kind !== 'package' || !STATUS_PACKAGES.includes(value.name)) return false;
  return STATUS_NAMES.includes(value.members.at(-1) ?? '') && !value.members.includes('ReasonPhrases');
}

function cannotThrow(given: NodePath): boolean {
  const path = withoutCasts(given);
  if (path.isTemplateLiteral()) return path.get('expressions').every(cannotThrow);
  if (path.isLiteral()) return true;
  if (path.isIdentifier()) return path.scope.hasBinding(path.node.name);
  if (path.isArrayExpression()) return path.get('elements').every((each) => cannotThrow(each as NodePath));
  if (path.isObjectExpression())
    return path
      .get('properties')
      .every((each) => each.isObjectProperty() && !each.node.computed && cannotThrow(each.get('value')));
  if (path.isLogicalExpression() || (path.isBinaryExpression() && !path.node.operator.startsWith('in')))
    return cannotThrow(path.get('left') as NodePath) && cannotThrow(path.get('right') as NodePath);
  // A property of something that cannot be null.
  const name = path.isMemberExpression() ? (dottedName(path.node) ?? '') : '';
  const [root = '', ...members] = name.split('.');
  return (
    /^req\.((params|query|headers)\.)?\w+$/.test(name) ||
    (members.length === 1 && isCaughtError(path.scope.getBinding(root)))
  );
}

/** Whether returning this literal sends it as JSON. One with `then` or `pipe` would pass for a promise or a stream. */
function isJsonLiteral(path: NodePath): boolean {
  if (path.isArrayExpression()) return true;
  return (
    path.isObjectExpression() &&
    path.node.properties.every((each) => !['then', 'pipe', '__proto__'].includes(keyOf(each) ?? 'then'))
  );
}

function throwing(error: NodePath, text: string, resolver: Resolver): string {
  if (isTruthy(error, resolver)) return `throw ${text}`;
  throw new CannotRewrite(
    error.isStringLiteral() ? `it calls next(${text})` : 'it gives next() a value that may be no error',
  );
}

/** `next(null)` carries on, where `throw null` would fail the request. */
function isTruthy(given: NodePath, resolver: Resolver, depth = 0): boolean {
  const path = withoutCasts(given);
  if (depth > 5) return false;
  if (path.isNewExpression() || path.isObjectExpression()) return true;
  if (path.isStringLiteral()) return !['', 'route', 'router'].includes(path.node.value);
  if (path.isIdentifier()) {
    const binding = path.scope.getBinding(path.node.name);
    if (!binding?.constant) return false;
    if (isCaughtError(binding) || isTestedAbove(path)) return true;
    const declarator = binding.path;
    const isConstant =
      declarator.isVariableDeclarator() && declarator.node.id.type === 'Identifier' && declarator.node.init;
    if (!isConstant) return false;
    // A `var` may be used on a path that has not run its declaration.
    const statement = declarator.getStatementParent()!;
    const hasRun =
      statement.inList && path.isDescendant(statement.parentPath) && path.node.start! > statement.node.end!;
    return (binding.kind === 'const' || hasRun) && isTruthy(declarator.get('init') as NodePath, resolver, depth + 1);
  }
  if (!path.isCallExpression()) return false;
  if (dottedName(path.node.callee) === 'Error') return true;
  const callee = resolver.valueOf(path.get('callee'));
  if (callee.kind === 'package')
    return ERROR_PACKAGES.includes(callee.name) && !/^is[A-Z]/.test(callee.members.at(-1) ?? '');
  return (
    callee.kind === 'function' &&
    !callee.path.node.async &&
    resultsOf(callee.path)?.every((each) => isTruthy(each, resolver, depth + 1)) === true
  );
}

/** Whether a name is the whole parameter of a `catch`, and not a part of it. */
function isCaughtError(binding: Binding | undefined): boolean {
  return binding?.path.isCatchClause() === true && binding.path.node.param === binding.identifier;
}

/** Whether a name stands inside `if (name) …`. */
function isTestedAbove(path: NodePath<t.Identifier>): boolean {
  const binding = path.scope.getBinding(path.node.name);
  return Boolean(
    path.find(({ parentPath, key }) => {
      const test = key === 'consequent' && parentPath?.isIfStatement() ? parentPath.get('test') : undefined;
      return test?.isIdentifier({ name: path.node.name }) === true && test.scope.getBinding(path.node.name) === binding;
    }),
  );
}

/** What a function may return, or nothing if it may return no value. */
function resultsOf(fn: NodePath<t.Function>): NodePath[] | undefined {
  const body = fn.get('body');
  if (!body.isBlockStatement()) return [body];
  if (body.node.body.at(-1)?.type !== 'ReturnStatement') return undefined;
  const results: NodePath[] = [];
  body.traverse({
    Function: (inner) => inner.skip(),
    ReturnStatement: (each) => void results.push(each.get('argument') as NodePath),
  });
  return results.every(({ node }) => node) ? results : undefined;
}
