// Tells what a wrapper such as `catchAsync` does with the handler that it is given.
import type { NodePath } from '@babel/traverse';
import type * as t from '@babel/types';
import { dottedName, fileOf, keyOf } from '../source/source-file';
import type { Value } from '../source/values';

const FORWARDING_PACKAGES = [
  'express-async-handler',
  'express-async-wrap',
  'express-async-wrapper',
  'async-middleware',
];

/** Whether calling a wrapper makes nothing but a function, so that it can be called again for each request. */
export function isStatelessWrapper(wrapper: Value): boolean {
  if (wrapper.kind === 'package') return FORWARDING_PACKAGES.includes(wrapper.name);
  return wrapper.kind === 'function' && returnedFunctionOf(wrapper.path) !== undefined;
}

/** Whether a wrapper only calls one of its arguments. Otherwise it may keep state on that function, or under it. */
export function onlyCallsArgument(wrapper: Value, at: number): boolean {
  if (wrapper.kind !== 'function') return true;
  const param = wrapper.path.node.params[at];
  const uses = param?.type === 'Identifier' ? wrapper.path.scope.getBinding(param.name)!.referencePaths : [];
  return uses.every(({ key, parent }) => key === 'callee' || ['call', 'apply'].includes(keyOf(parent) ?? ''));
}

/** Whether a wrapper only calls its function and gives any error to `next`, as an action does. */
export function onlyForwardsErrors(wrapper: Value, wrapsAsync: boolean): boolean {
  if (wrapper.kind === 'package') return FORWARDING_PACKAGES.includes(wrapper.name);
  if (wrapper.kind !== 'function' || wrapper.path.node.params.length !== 1) return false;
  const inner = returnedFunctionOf(wrapper.path);
  const handlerName = dottedName(wrapper.path.node.params[0]!)!;
  return inner !== undefined && new WrapperBody(inner, handlerName, wrapsAsync).onlyForwards();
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
  return returned.isFunction() && !hasState && !refersToItself(returned) ? returned : undefined;
}

/** Whether a function expression uses its own name. */
export function refersToItself(fn: NodePath<t.Function>): boolean {
  const binding = fn.isFunctionExpression() && fn.node.id ? fn.scope.getBinding(fn.node.id.name) : undefined;
  return binding?.path === fn && binding.referenced;
}

/** The function that a wrapper returns. */
class WrapperBody {
  readonly #params: string[];
  /** The constants at its start, with their values. */
  readonly #constants = new Map<string, t.Node>();

  constructor(
    private readonly fn: NodePath<t.Function>,
    private readonly handlerName: string,
    private readonly wrapsAsync: boolean,
  ) {
    this.#params = fn.node.params.map((param) =>
      param.type === 'RestElement' ? `...${dottedName(param.argument)}` : (dottedName(param) ?? ''),
    );
  }

  onlyForwards(): boolean {
    const { body } = this.fn.node;
    const statements = body.type === 'BlockStatement' ? [...body.body] : [body];
    while (statements[0]?.type === 'VariableDeclaration') {
      for (const { id, init } of (statements.shift() as t.VariableDeclaration).declarations) {
        if (id.type !== 'Identifier' || !init || !(this.#isNext(init) || this.#callsHandler(init))) return false;
        this.#constants.set(id.name, init);
      }
    }
    const [statement] = statements;
    if (!statement || statements.length > 1) return false;
    return statement.type === 'TryStatement' ? this.#isForwardingTry(statement) : this.#isForwardingCatch(statement);
  }

  /** `try { await fn(req, res, next); } catch (error) { next(error); }` */
  #isForwardingTry({ block, handler, finalizer }: t.TryStatement): boolean {
    const awaited = soleExpressionOf(block);
    if (awaited?.type !== 'AwaitExpression' || finalizer || !handler) return false;
    const awaitsHandler = this.#callsHandler(awaited.argument) || this.#isPromiseOfHandler(awaited.argument);
    return awaitsHandler && this.#forwards(handler.param, handler.body);
  }

  /** `Promise.resolve(fn(req, res, next)).catch(next)` */
  #isForwardingCatch(statement: t.Node): boolean {
    const sole = soleExpressionOf(statement);
    const call = sole && this.#plain(sole);
    if (call?.type !== 'CallExpression' || call.callee.type !== 'MemberExpression') return false;
    const [onError] = call.arguments;
    if (!onError || keyOf(call.callee) !== 'catch' || !this.#isPromiseOfHandler(call.callee.object)) return false;
    const isFunction = onError.type === 'ArrowFunctionExpression' || onError.type === 'FunctionExpression';
    return isFunction ? this.#forwards(onError.params[0], onError.body) : this.#isNext(onError);
  }

  #forwards(error: t.Node | null | undefined, body: t.Node): boolean {
    const call = soleExpressionOf(body);
    if (!error || call?.type !== 'CallExpression') return false;
    return this.#isNext(call.callee) && this.#argumentsOf(call) === dottedName(error);
  }

  #isPromiseOfHandler(given: t.Node): boolean {
    const node = this.#plain(given);
    if (node.type === 'CallExpression' && dottedName(node.callee) === 'Promise.resolve')
      return node.arguments.length === 1 && this.#callsHandler(node.arguments[0]!);
    return this.wrapsAsync && this.#callsHandler(node);
  }

  #callsHandler(given: t.Node): boolean {
    const node = this.#plain(given);
    if (node.type !== 'CallExpression' || dottedName(node.callee) !== this.handlerName) return false;
    return this.#argumentsOf(node) === this.#params.join();
  }

  #isNext(node: t.Node): boolean {
    const [first = '', , third] = this.#params;
    if (!first.startsWith('...')) return this.#params.length === 3 && this.#textOf(node) === third;
    const rest = first.slice(3);
    return [`${rest}[${rest}.length-1]`, `${rest}[2]`, `${rest}.at(-1)`].includes(this.#textOf(node));
  }

  #argumentsOf(call: t.CallExpression): string {
    return call.arguments.map((each) => this.#textOf(each)).join();
  }

  #textOf(node: t.Node): string {
    return fileOf(this.fn).textOf(this.#plain(node)).replace(/\s/g, '');
  }

  /** An expression without casts and `void`. A constant gives its value. */
  #plain(node: t.Node): t.Node {
    if (node.type === 'TSAsExpression' || node.type === 'TSNonNullExpression') return this.#plain(node.expression);
    if (node.type === 'UnaryExpression' && node.operator === 'void') return this.#plain(node.argument);
    const value = node.type === 'Identifier' ? this.#constants.get(node.name) : undefined;
    return value ? this.#plain(value) : node;
  }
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
