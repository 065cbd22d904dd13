import type { NodePath } from '@babel/traverse';
import type * as t from '@babel/types';
import { dottedName, isConstant } from '../source/source-file';
import type { Resolver } from '../source/values';
import { CannotMove } from './cannot-move';
import { givesOwnTypes } from './express-types';
import { isStatelessWrapper, onlyCallsArgument, onlyForwardsErrors } from './wrappers';

/** The function that answers a route, and the calls that wrap it. */
export interface Handler {
  readonly fn: NodePath<t.Function>;
  /** The outermost wrapper that does more than forward errors, or gives `req` its type, and so has to stay. */
  readonly keptWrapper: NodePath<t.CallExpression> | undefined;
  /** Whether a wrapper may hold state of its own, such as a cache. Then the wrapped function must exist only once. */
  readonly hasStatefulWrapper: boolean;
}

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
  const onlyForwards = args.length === 1 && onlyForwardsErrors(wrapper, inner.fn.node.async === true);
  const typesItsFunction = onlyForwards && args[0] === inner.fn && givesOwnTypes(wrapper, inner.fn, resolver);
  if (onlyForwards && !typesItsFunction) return inner;
  const canBeRepeated = (argument: NodePath, at: number): boolean => {
    const makesFunction = argument.isFunction() || (argument.isCallExpression() && handlerOf(argument, resolver));
    return makesFunction ? onlyCallsArgument(wrapper, at) : isConstantArgument(argument);
  };
  const isStateless = isStatelessWrapper(wrapper) && args.every(canBeRepeated);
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

/** An argument that gives the same result each time that the call runs. */
function isConstantArgument(path: NodePath): boolean {
  const [root] = dottedName(path.node)?.split('.') ?? [];
  if (root) return isConstant(path.scope.getBinding(root));
  return path.isLiteral() && !path.isRegExpLiteral() && !path.isTemplateLiteral();
}
