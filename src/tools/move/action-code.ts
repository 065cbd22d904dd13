import type { NodePath } from '@babel/traverse';
import type * as t from '@babel/types';
import { commentsAbove, isApiComment } from '../source/editor';
import { freeNamesIn } from '../source/free-names';
import { dottedName, isConstant, withoutCasts } from '../source/source-file';
import { boundBy, type Resolver } from '../source/values';
import { CannotMove, CannotRewrite } from './cannot-move';
import type { Handler } from './handler';
import { typeOfKept } from './param-types';
import { rewriteBody } from './rewrite';
import type { Hoisted } from './shared-file';
import { needsSloppyMode } from './sloppy-mode';
import type { Snippet } from './snippet';
import { isStatelessWrapper } from './wrappers';

/** The code of one action. */
export interface ActionCode {
  readonly outcome: 'rewritten' | 'kept';
  /** Why it is kept and not rewritten. */
  readonly reason?: string;
  readonly snippet: Snippet;
  readonly comments: readonly string[];
  readonly isAsync: boolean;
  readonly body: string;
  /** Whether the body is a copy of the handler, rather than a call of it. */
  readonly isCopy: boolean;
  /** A declaration for the top of the controller's file, for code that would behave differently inside a class. */
  readonly sloppyFunction?: string;
  readonly hoisted?: Hoisted;
}

export interface Context {
  readonly resolver: Resolver;
  readonly routePath: string;
  /** Whether `--keep` was given. */
  readonly keep: boolean;
  /** A name for the handler's function, if it needs one. */
  readonly functionName: string;
  /** Starts a copy of code from the file that holds this node. */
  snippetFor(path: NodePath): Snippet;
}

/** An action with a copy of the handler's code: rewritten if possible, else word for word. Throws `CannotMove`. */
export function copyOf(handler: Handler, context: Context): ActionCode {
  const { fn, keptWrapper, hasStatefulWrapper } = handler;
  if (hasStatefulWrapper)
    throw new CannotMove(
      'its wrapper may hold state, which must not be copied. Assign the wrapped handler to a top-level constant',
    );
  const copied = keptWrapper ?? fn;
  if (usesThis(copied))
    throw new CannotMove(
      'it uses "this". Export the instance from a file with no routes, and give the route its method',
    );
  if (isOverridden(fn, context.resolver)) throw new CannotMove('it is a method that a subclass may replace');
  if (usesOuterArguments(copied))
    throw new CannotMove('it uses the "arguments" of the code around it. Put that value on req.app.locals');
  const isSloppy = needsSloppyMode(copied);
  try {
    if (context.keep) throw new CannotRewrite('--keep was given');
    if (keptWrapper) throw new CannotRewrite('its wrapper does more than forward errors, or gives req its type');
    if (isSloppy) throw new CannotRewrite('it would behave differently in strict mode');
    const snippet = context.snippetFor(fn);
    const body = rewriteBody(fn, context.routePath, snippet, context.resolver);
    return {
      outcome: 'rewritten',
      snippet,
      comments: commentsOf(fn, snippet),
      isAsync: fn.node.async === true,
      body,
      isCopy: true,
    };
  } catch (error) {
    if (!(error instanceof CannotRewrite)) throw error;
    return kept(handler, isSloppy, error.message, context);
  }
}

function kept({ fn, keptWrapper }: Handler, isSloppy: boolean, reason: string, context: Context): ActionCode {
  const code: NodePath = keptWrapper ?? fn;
  const snippet = context.snippetFor(code);
  const { style } = snippet;
  snippet.include(code);
  const type = typeOfKept(fn, keptWrapper, context.routePath, snippet);
  const expression = asExpression(code, snippet);
  const text = type ? `${keptWrapper ? expression : `(${expression})`} as ${type}` : expression;
  const common = {
    outcome: 'kept',
    reason,
    snippet,
    comments: commentsOf(code, snippet),
    isAsync: false,
    isCopy: true,
  } as const;
  if (!isSloppy) return { ...common, body: style.end(`return this.express(${text})`) };
  const name = context.functionName;
  return {
    ...common,
    body: style.end(`return this.express(${name})`),
    sloppyFunction: style.end(`const ${name} = ${text}`),
  };
}

/** An action that calls the handler where it is, by the same name as the route. Throws `CannotMove`. */
export function callOf(expression: NodePath, reason: string, context: Context): ActionCode {
  if (!isReference(expression, context.resolver)) throw new CannotMove(reason);
  const snippet = context.snippetFor(expression);
  snippet.include(expression);
  const body = snippet.style.end(`return this.express(${snippet.outdented(expression.node)})`);
  return { outcome: 'kept', reason: firstSentence(reason), snippet, comments: [], isAsync: false, body, isCopy: false };
}

/** An action that calls a new shared constant, for a handler that a call makes in the route itself. */
export function hoistOf(expression: NodePath, reason: string, context: Context): ActionCode {
  const runsOnce = expression.getStatementParent()!.parentPath.isProgram() && !expression.getFunctionParent();
  if (!runsOnce || !withoutCasts(expression).isCallExpression() || usesThis(expression)) throw new CannotMove(reason);
  const snippet = context.snippetFor(expression);
  const hoisted = { name: context.functionName, expression };
  const body = snippet.style.end(`return this.express(${hoisted.name})`);
  return {
    outcome: 'kept',
    reason: firstSentence(reason),
    snippet,
    comments: [],
    isAsync: false,
    body,
    isCopy: false,
    hoisted,
  };
}

function firstSentence(text: string): string {
  return text.split('. ')[0]!;
}

/** Whether evaluating the expression again gives the same handler: `pets.list`, also with `bind` or a plain wrapper. */
function isReference(given: NodePath, resolver: Resolver): boolean {
  const path = withoutCasts(given);
  const name = dottedName(path.node);
  if (name) return !name.startsWith('this') && isConstant(path.scope.getBinding(name.split('.')[0]!));
  if (!path.isCallExpression()) return false;
  const args = path.get('arguments');
  const bound = boundBy(path);
  if (bound) return [bound, ...args].every((each) => isReference(each, resolver));
  return (
    isStatelessWrapper(resolver.valueOf(path.get('callee'))) &&
    [path.get('callee'), ...args].every((each) => isReference(each, resolver))
  );
}

function asExpression(code: NodePath, snippet: Snippet): string {
  if (!code.isMethod()) return snippet.outdented(code.node);
  const { node } = code;
  const signature = snippet.textOf({ start: node.key.end, end: node.body.start }).trim();
  const body = snippet.textOf(node.body).replaceAll(`\n${snippet.indentAt(node.start!)}`, '\n');
  return `${node.async ? 'async ' : ''}function${node.generator ? '*' : ''} ${signature} ${body}`;
}

/** The comments above the statement or the member that holds the code. Those for API documentation stay behind. */
function commentsOf(code: NodePath, snippet: Snippet): string[] {
  const holder = code.find(
    (each) =>
      each.isStatement() ||
      each.isObjectMember() ||
      each.parentPath!.isClassBody() ||
      Boolean(each.inList && each.node.leadingComments),
  )!;
  const outermost = holder.parentPath!.isExportDeclaration() ? holder.parentPath : holder;
  const comments = commentsAbove(snippet.file, outermost.node);
  return comments.some(isApiComment) ? [] : comments.map((comment) => snippet.outdented(comment));
}

/** Whether the code uses the `this` or `super` of its own function, or of the code around it. */
function usesThis(code: NodePath): boolean {
  let found = false;
  code.traverse({
    Function: (inner) => (inner.isArrowFunctionExpression() ? undefined : inner.skip()),
    ClassBody: (inner) => inner.skip(),
    'ThisExpression|Super|PrivateName': () => void (found = true),
  });
  return found;
}

/** Whether the function is a member of a class that the project extends. `this.list` may then be a subclass's. */
function isOverridden(fn: NodePath<t.Function>, { project }: Resolver): boolean {
  const type = fn.findParent((each) => each.isClassBody() || each.isFunction());
  const name = type?.isClassBody() ? (type.parent as t.Class).id?.name : undefined;
  return (
    Boolean(name) &&
    project.files.some((file) => new RegExp(`extends\\s+(\\w+\\.)?${name}\\b`).test(project.read(file).text))
  );
}

/** Whether the code uses the `arguments` of a function around it. */
function usesOuterArguments(code: NodePath): boolean {
  return freeNamesIn(code).some(({ name, path }) => {
    if (name !== 'arguments') return false;
    const owner = path.findParent((each) => each.isFunction() && !each.isArrowFunctionExpression());
    return owner !== code && !owner?.isDescendant(code);
  });
}
