// Checks that every path through a handler ends in exactly one answer, with nothing running after it.
import type { NodePath } from '@babel/traverse';
import type * as t from '@babel/types';
import { dottedName, fileOf, keyOf } from '../source/source-file';
import { ANSWERING, type Answer } from './answers';
import { CannotRewrite } from './cannot-move';
import { soleExpressionOf } from './wrappers';

/** An answer with its place in the handler. */
export interface PlacedAnswer extends Answer {
  /** Its statement, or an arrow function's whole body. */
  readonly holder: NodePath;
  /** The `return;` or `break;` after it, which is no longer needed once the answer returns. */
  readonly follower: NodePath | undefined;
}

/** The methods of `res` that set the status or a header, and return `res`. */
const SETTING = [
  'status',
  'set',
  'header',
  'setHeader',
  'cookie',
  'clearCookie',
  'type',
  'contentType',
  'append',
  'vary',
  'location',
  'links',
  'attachment',
];
/** Its other members that send nothing. */
const PASSIVE = [
  'locals',
  'get',
  'getHeader',
  'getHeaders',
  'hasHeader',
  'removeHeader',
  'statusCode',
  'statusMessage',
  'app',
  '__',
  '__n',
  't',
];

/**
 * Signs of a value that `res.json` throws on: a BigInt, a `toJSON` or an object that holds itself. An action's JSON is
 * written after it has returned, so its own `catch` would not see that error.
 */
const MAY_FAIL_AS_JSON = /\bBigInt\b|\b\d+n\b|\btoJSON\b|\b(\w+)\.\w+ = \1\s*(;|$)/m;

/** Finds a handler's answers. Throws `CannotRewrite` unless each can become a `return` or a `throw`. */
export function answersOf(fn: NodePath<t.Function>): PlacedAnswer[] {
  const [req, res, next] = [0, 1, 2].map((at) => usesOfParam(fn, at));
  if (req!.some(reachesResponse)) throw new CannotRewrite('it reaches res or next through req');
  const answers = [...res!.flatMap((use) => readResUse(use) ?? []), ...next!.map(readNextUse)].map((answer) =>
    place(answer, fn),
  );
  const body = fn.get('body');
  const holders = new Set(answers.map(({ holder }) => holder.node));
  const followers = new Set(answers.map(({ follower }) => follower?.node));
  body.traverse({
    Function: (inner) => inner.skip(),
    ReturnStatement({ node }) {
      if (!holders.has(node) && !followers.has(node))
        throw new CannotRewrite('it can return without an answer of its own');
    },
    VariableDeclaration({ node }) {
      if (node.kind.endsWith('using')) throw new CannotRewrite('code runs after its answer');
    },
    ExpressionStatement(statement) {
      if (startsUnawaitedWork(statement.get('expression')))
        throw new CannotRewrite('it starts work that it does not wait for, which could change its answer');
    },
    LabeledStatement() {
      throw new CannotRewrite('it has a labelled statement');
    },
  });
  if (!holders.has(body.node) && exitsOf(body.node, holders).size > 0)
    throw new CannotRewrite('a path through it ends without an answer');
  return answers;
}

/** Whether this use of `req` takes its `res` or `next`. */
function reachesResponse({ parent }: NodePath): boolean {
  const isDestructured = parent.type === 'VariableDeclarator' && parent.id.type === 'ObjectPattern';
  const members: t.Node[] = isDestructured ? (parent.id as t.ObjectPattern).properties : [parent];
  return members.some((each) => ['res', 'next'].includes(keyOf(each) ?? ''));
}

/** Express writes an answer at once, and an action's is written a moment later. Such work could run in between. */
function startsUnawaitedWork(expression: NodePath): boolean {
  if (expression.isUnaryExpression({ operator: 'void' })) return startsUnawaitedWork(expression.get('argument'));
  if (!expression.isCallExpression()) return false;
  const callee = expression.get('callee');
  const name = keyOf(callee.node) ?? dottedName(callee.node) ?? '';
  const hasAsyncFunction = [callee, ...expression.get('arguments')].some((each) => each.isFunction({ async: true }));
  if (hasAsyncFunction || ['then', 'nextTick', 'queueMicrotask'].includes(name)) return true;
  return callee.isMemberExpression() && startsUnawaitedWork(callee.get('object'));
}

function usesOfParam(fn: NodePath<t.Function>, at: number): NodePath[] {
  const param = (fn.get('params') as NodePath[])[at];
  if (!param) return [];
  const bindings = Object.keys(param.getBindingIdentifiers()).map((name) => fn.scope.getBinding(name));
  const isPlainName = param.isIdentifier() && param.node.name !== 'this';
  const isPartOfRequest =
    at === 0 &&
    param.isObjectPattern() &&
    param.node.properties.every((each) => !['res', 'next'].includes(keyOf(each) ?? 'res'));
  if (!(isPlainName || isPartOfRequest) || !bindings.every((each) => each?.constant))
    throw new CannotRewrite('its parameters are more than plain names, or one is assigned again');
  return isPlainName ? bindings[0]!.referencePaths : [];
}

/** Follows a chain such as `res.status(1).set(2).json(3)`. A use that only sets or reads something is no answer. */
function readResUse(use: NodePath): Answer | undefined {
  const setters: NodePath<t.CallExpression>[] = [];
  for (let current = use; ;) {
    const member = current.parentPath!;
    const method = member.isMemberExpression() && current.key === 'object' ? keyOf(member.node) : undefined;
    const call = member.parentPath!;
    if (setters.length > 0 && member.isExpressionStatement()) return undefined;
    if (method === undefined) throw new CannotRewrite('it hands res to other code');
    if (PASSIVE.includes(method)) return undefined;
    const isCalled = call.isCallExpression() && member.key === 'callee';
    if (isCalled && Object.hasOwn(ANSWERING, method)) return { method, call, setters };
    if (!isCalled || !SETTING.includes(method)) throw new CannotRewrite(`it uses res.${method}`);
    setters.push(call);
    current = call;
  }
}

function readNextUse(use: NodePath): Answer {
  const call = use.parentPath!;
  if (call.isCallExpression() && use.key === 'callee') return { method: 'next', call, setters: [] };
  throw new CannotRewrite('it hands next to other code');
}

function place(answer: Answer, fn: NodePath<t.Function>): PlacedAnswer {
  if (answer.call.getFunctionParent() !== fn) throw new CannotRewrite('it answers in a callback');
  let path: NodePath = answer.call;
  while (
    path.parentPath!.isAwaitExpression() ||
    path.parentPath!.isUnaryExpression({ operator: 'void' }) ||
    path.parentPath!.isTSAsExpression()
  )
    path = path.parentPath!;
  if (path === fn.get('body')) return { ...answer, holder: path, follower: undefined };
  const holder = path.parentPath!;
  if (!holder.isReturnStatement() && !holder.isExpressionStatement())
    throw new CannotRewrite('it uses the result of an answer');
  checkEnclosingTries(answer, holder, fn);
  if (holder.isReturnStatement()) return { ...answer, holder, follower: undefined };
  if (!isLastToRun(holder, fn)) throw new CannotRewrite('code runs after its answer');
  const following = holder.inList ? holder.getSibling((holder.key as number) + 1) : undefined;
  const isSpare = following?.isBreakStatement() || following?.isReturnStatement();
  return { ...answer, holder, follower: isSpare ? following : undefined };
}

function checkEnclosingTries({ method, call }: Answer, holder: NodePath, fn: NodePath<t.Function>): void {
  for (let path = holder; path !== fn; path = path.parentPath!) {
    const statement = path.parentPath!;
    if (!statement.isTryStatement()) continue;
    if (statement.node.finalizer) throw new CannotRewrite('a "finally" runs after its answer');
    if (path.key !== 'block' || onlyForwards(statement, fn) || call.node.arguments.length === 0) continue;
    if (method === 'next') throw new CannotRewrite('it calls next(error) inside a "try"');
    if (['json', 'send'].includes(method) && MAY_FAIL_AS_JSON.test(fileOf(fn).text))
      throw new CannotRewrite('its "catch" may be for an answer that cannot be written as JSON');
  }
}

/** Whether this is `try { … } catch (error) { next(error); }`. */
export function onlyForwards({ node }: NodePath<t.TryStatement>, fn: NodePath<t.Function>): boolean {
  const call = node.handler && soleExpressionOf(node.handler.body);
  const [error, next] = [node.handler?.param, fn.node.params[2]];
  if (node.finalizer || call?.type !== 'CallExpression' || error?.type !== 'Identifier' || next?.type !== 'Identifier')
    return false;
  const [argument, extra] = call.arguments;
  return (
    call.callee.type === 'Identifier' &&
    call.callee.name === next.name &&
    argument?.type === 'Identifier' &&
    argument.name === error.name &&
    !extra
  );
}

/** Whether the function ends once this statement has run. */
function isLastToRun(statement: NodePath, fn: NodePath<t.Function>): boolean {
  const parent = statement.parentPath!;
  if (parent === fn) return true;
  const siblings = statement.inList ? statement.getAllNextSiblings() : [];
  const following = siblings.find((each) => !each.isFunctionDeclaration() && !each.isEmptyStatement());
  if (following?.isReturnStatement()) return !following.node.argument;
  if (following?.isBreakStatement()) {
    const target = following.findParent((each) => each.isLoop() || each.isSwitchStatement())!;
    return target.isSwitchStatement() && isLastToRun(target, fn);
  }
  if (following || parent.isLoop()) return false;
  if (parent.isSwitchCase()) return parent.getAllNextSiblings().length === 0 && isLastToRun(parent.parentPath, fn);
  return isLastToRun(parent, fn);
}

/** The ways, other than an answer or a throw, in which a statement can end. */
function exitsOf(node: t.Node | null | undefined, answers: ReadonlySet<t.Node>): Set<'normal' | 'break'> {
  const union = (...nodes: (t.Node | null | undefined)[]): Set<'normal' | 'break'> =>
    new Set(nodes.flatMap((each) => [...exitsOf(each, answers)]));
  if (!node) return new Set(['normal']);
  if (answers.has(node)) return new Set();
  switch (node.type) {
    case 'ThrowStatement':
      return new Set();
    case 'BreakStatement':
      return new Set(['break']);
    case 'IfStatement':
      return union(node.consequent, node.alternate);
    case 'TryStatement':
      return node.handler ? union(node.block, node.handler.body) : union(node.block);
    case 'BlockStatement':
      return exitsOfList(node.body, answers);
    case 'SwitchStatement': {
      const exits = node.cases.map(({ consequent }) => exitsOfList(consequent, answers));
      const ends =
        node.cases.every(({ test }) => test) || exits.some((each) => each.has('break')) || exits.at(-1)!.has('normal');
      return new Set(ends ? ['normal'] : []);
    }
    default:
      return new Set(['normal']);
  }
}

function exitsOfList(statements: readonly t.Statement[], answers: ReadonlySet<t.Node>): Set<'normal' | 'break'> {
  const exits = new Set<'normal' | 'break'>();
  for (const statement of statements) {
    const own = exitsOf(statement, answers);
    if (own.has('break')) exits.add('break');
    if (!own.has('normal')) return exits;
  }
  return exits.add('normal');
}
