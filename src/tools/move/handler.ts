import type { NodePath } from '@babel/traverse';
import type * as t from '@babel/types';
import { dottedName, fileOf, keyOf } from '../source/source-file';
import type { Resolver, Value } from '../source/values';
import { CannotMove } from './cannot-move';

/** The function that answers a route, and the calls that wrap it. */
export interface Handler {
  readonly fn: NodePath<t.Function>;
  /** The outermost wrapper that does more than forward errors, and so has to stay. */
  readonly keptWrapper: NodePath<t.CallExpression> | undefined;
  /** Whether a wrapper may hold state of its own, such as a cache. Then the wrapped function must exist only once. */
  readonly hasStatefulWrapper: boolean;
}

const FORWARDING_PACKAGES = [
  'express-async-handler',
  'express-async-wrap',
  'express-async-wrapper',
  'async-middleware',
];

/** Finds the function behind a route's last expression, if the source shows it. */
export function handlerOf(expression: NodePath, resolver: Resolver): Handler | undefined {
  const value = resolver.valueOf(expression);
  if (value.kind === 'function') return { fn: value.path, keptWrapper: undefined, hasStatefulWrapper: false };
  if (value.kind !== 'call' || !value.path.isCallExpression()) return undefined;
  const call = value.path;
  const args = call.get('arguments');
  const inner = args.map((argument) => handlerOf(argument, resolver)).findLast(Boolean);
  if (!inner) return undefined;
  const wrapper = resolver.calleeOf(value);
  if (args.length === 1 && onlyForwardsErrors(wrapper, inner.fn.node.async === true)) return inner;
  const isStateless =
    isStatelessWrapper(wrapper) &&
    args.every((each) => isConstantArgument(each) || (each.isCallExpression() && handlerOf(each, resolver)));
  return { fn: inner.fn, keptWrapper: call, hasStatefulWrapper: inner.hasStatefulWrapper || !isStateless };
}

/** Refuses a last expression that has no code of the project's in it, or that is no request handler. */
export function checkIsOwnHandler(expression: NodePath, handler: Handler | undefined, resolver: Resolver): void {
  if (expression.isSpreadElement())
    throw new CannotMove('it ends in a list that cannot be read. Write its last function in the route');
  if (handler && !handler.keptWrapper && handler.fn.node.params.length > 3)
    throw new CannotMove('it ends in an error handler. Put piko.action() before that by hand');
  const value = resolver.valueOf(expression);
  const origin = value.kind === 'call' && !handler ? resolver.calleeOf(value) : value;
  if (origin.kind === 'package')
    throw new CannotMove(`its handler comes from ${origin.name}, so there is no code of yours to move`);
}

/** Whether calling a wrapper makes nothing but a function, so that it can be called again for each request. */
export function isStatelessWrapper(wrapper: Value): boolean {
  if (wrapper.kind === 'package') return FORWARDING_PACKAGES.includes(wrapper.name);
  return wrapper.kind === 'function' && returnedFunctionOf(wrapper.path) !== undefined;
}

/** An argument that gives the same result each time that the call runs. */
function isConstantArgument(path: NodePath): boolean {
  return (
    path.isFunction() ||
    dottedName(path.node) !== undefined ||
    (path.isLiteral() && !path.isRegExpLiteral() && !path.isTemplateLiteral())
  );
}

/** The inner function of `(fn) => (req, res, next) => …`, if the outer one does nothing but return it. */
function returnedFunctionOf(outer: NodePath<t.Function>): NodePath<t.Function> | undefined {
  const body = outer.get('body');
  const statements = body.isBlockStatement() ? body.get('body') : [];
  const [only] = statements;
  const returned = statements.length === 1 && only!.isReturnStatement() ? (only.get('argument') as NodePath) : body;
  const hasState = outer.node.params.some(
    (param) => param.type !== 'Identifier' || !outer.scope.getBinding(param.name)?.constant,
  );
  return returned.isFunction() && !hasState ? returned : undefined;
}

/** Whether a wrapper such as `catchAsync` only calls its function and gives any error to `next`, as an action does. */
function onlyForwardsErrors(wrapper: Value, wrapsAsync: boolean): boolean {
  if (wrapper.kind === 'package') return FORWARDING_PACKAGES.includes(wrapper.name);
  const inner =
    wrapper.kind === 'function' && wrapper.path.node.params.length === 1 ? returnedFunctionOf(wrapper.path) : undefined;
  if (wrapper.kind !== 'function' || !inner) return false;
  const fn = dottedName(wrapper.path.node.params[0]!);
  const params = inner.node.params.map((param) =>
    param.type === 'RestElement' ? `...${dottedName(param.argument)}` : dottedName(param),
  );
  const rest = params.length === 1 && params[0]!.startsWith('...') ? params[0]!.slice(3) : undefined;
  if (!rest && params.length !== 3) return false;
  const constants = new Map<string, t.Node>();
  const plain = (node: t.Node): t.Node => {
    if (node.type === 'TSAsExpression' || node.type === 'TSNonNullExpression') return plain(node.expression);
    if (node.type === 'UnaryExpression' && node.operator === 'void') return plain(node.argument);
    return node.type === 'Identifier' && constants.has(node.name) ? plain(constants.get(node.name)!) : node;
  };
  const textOf = (node: t.Node): string => {
    const expression = plain(node);
    return fileOf(inner).textOf(expression).replace(/\s/g, '');
  };
  const isNext = (node: t.Node): boolean =>
    rest
      ? [`${rest}[${rest}.length-1]`, `${rest}[2]`, `${rest}.at(-1)`].includes(textOf(node))
      : textOf(node) === params[2];
  const isCallOfFn = (given: t.Node): boolean => {
    const node = plain(given);
    return (
      node.type === 'CallExpression' &&
      dottedName(node.callee) === fn &&
      node.arguments.map(textOf).join() === params.join()
    );
  };
  const isPromiseOfFn = (given: t.Node): boolean => {
    const node = plain(given);
    const isResolve = node.type === 'CallExpression' && dottedName(node.callee) === 'Promise.resolve';
    return isResolve ? node.arguments.length === 1 && isCallOfFn(node.arguments[0]!) : wrapsAsync && isCallOfFn(node);
  };
  const forwards = (error: t.Node | null | undefined, body: t.Node): boolean => {
    const call = soleExpressionOf(body);
    return (
      call?.type === 'CallExpression' &&
      isNext(call.callee) &&
      Boolean(error) &&
      call.arguments.map(textOf).join() === dottedName(error!)
    );
  };

  const { body } = inner.node;
  const statements = body.type === 'BlockStatement' ? [...body.body] : [body];
  while (statements[0]?.type === 'VariableDeclaration') {
    for (const { id, init } of (statements.shift() as t.VariableDeclaration).declarations) {
      if (id.type !== 'Identifier' || !init || !(isNext(init) || isCallOfFn(init))) return false;
      constants.set(id.name, init);
    }
  }
  const [statement] = statements;
  if (!statement || statements.length > 1) return false;
  if (statement.type === 'TryStatement') {
    const awaited = soleExpressionOf(statement.block);
    const { handler, finalizer } = statement;
    const isAwaited =
      awaited?.type === 'AwaitExpression' && (isCallOfFn(awaited.argument) || isPromiseOfFn(awaited.argument));
    return isAwaited && !finalizer && Boolean(handler) && forwards(handler!.param, handler!.body);
  }
  const sole = soleExpressionOf(statement);
  const call = sole && plain(sole);
  if (call?.type !== 'CallExpression' || call.callee.type !== 'MemberExpression' || keyOf(call.callee) !== 'catch')
    return false;
  const [onError] = call.arguments;
  const isFunction = onError?.type === 'ArrowFunctionExpression' || onError?.type === 'FunctionExpression';
  return (
    isPromiseOfFn(call.callee.object) &&
    (isFunction ? forwards(onError.params[0], onError.body) : Boolean(onError) && isNext(onError!))
  );
}

/** The `x` of `x`, `x;`, `return x;`, `{ x; }` and `{ x; return; }`. */
export function soleExpressionOf(node: t.Node): t.Node | undefined {
  if (node.type === 'ExpressionStatement') return node.expression;
  if (node.type === 'ReturnStatement') return node.argument ?? undefined;
  if (node.type !== 'BlockStatement') return node;
  const [first, second, third] = node.body;
  const endsThere = !second || (second.type === 'ReturnStatement' && !second.argument && !third);
  return first && endsThere ? soleExpressionOf(first) : undefined;
}
