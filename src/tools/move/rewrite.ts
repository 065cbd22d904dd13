import type { NodePath } from '@babel/traverse';
import type * as t from '@babel/types';
import { freeNamesIn } from '../source/free-names';
import type { Resolver } from '../source/values';
import { statementsFor } from './answers';
import { CannotRewrite } from './cannot-move';
import { answersOf, onlyForwards, type PlacedAnswer } from './flow';
import { typeOfParam } from './param-types';
import type { Snippet } from './snippet';
import { refersToItself } from './wrappers';

/** The body of an action that does what the handler did, and returns its answer. Throws `CannotRewrite`. */
export function rewriteBody(fn: NodePath<t.Function>, routePath: string, snippet: Snippet, resolver: Resolver): string {
  checkForm(fn);
  const answers = answersOf(fn);
  const body = fn.get('body');
  const dropped = needlessTry(fn);
  snippet.include(body, fn);

  // The uses of `res` that the action still has: all but those that begin an answer which returns at once.
  const gone = new Set<t.Node>();
  for (const answer of answers) {
    if (dropped && answer.holder.isDescendant(dropped.get('handler') as NodePath)) continue;
    const statements = statementsFor(answer, snippet, resolver);
    if (statements.length === 1)
      gone.add(((answer.setters[0] ?? answer.call).node.callee as t.MemberExpression).object);
    replaceAnswer(answer, statements, snippet);
  }
  const declarations = declareParams(fn, gone, routePath, snippet, resolver);
  const code = body.isBlockStatement() ? contentOf(body.node, dropped?.node, snippet) : snippet.outdented(body.node);
  return [...declarations, declarations.length > 0 ? separated(code, snippet) : code].join('\n');
}

/** Without semicolons, a statement that begins with a bracket would continue the line above it. */
function separated(code: string, { style }: Snippet): string {
  return style.semicolon ? code : code.replace(/^(?:\s|\/\/.*\n|\/\*(?:(?!\*\/)[^])*\*\/)*(?=[([`+-]|\/[^/*])/, '$&;');
}

function checkForm(fn: NodePath<t.Function>): void {
  const { node } = fn;
  if (node.generator) throw new CannotRewrite('it is a generator');
  if (node.typeParameters) throw new CannotRewrite('it has type parameters');
  if (refersToItself(fn)) throw new CannotRewrite('it calls itself');
  if (freeNamesIn(fn).some(({ name }) => name === 'arguments')) throw new CannotRewrite('it uses "arguments"');
}

/** The `try` that ends the handler, if its `catch` only forwards the error. An action needs none. */
function needlessTry(fn: NodePath<t.Function>): NodePath<t.TryStatement> | undefined {
  const body = fn.get('body');
  const last = body.isBlockStatement() ? body.get('body').at(-1) : undefined;
  if (!last?.isTryStatement() || !onlyForwards(last, fn)) return undefined;
  // Without its braces, the block's own names must not meet others of the function.
  const outerNames = new Set([...Object.keys(fn.scope.bindings), ...freeNamesIn(fn).map(({ name }) => name)]);
  return Object.keys(last.get('block').scope.bindings).some((name) => outerNames.has(name)) ? undefined : last;
}

function replaceAnswer({ holder, follower }: PlacedAnswer, statements: string[], snippet: Snippet): void {
  const { style } = snippet;
  const indent = snippet.indentAt(holder.node.start!);
  const lines = statements.map((each) => style.end(each));
  const needsBraces = holder.isStatement() && !holder.inList && lines.length > 1;
  // A file with no semicolons has one only where it is needed.
  const keepsSemicolon = !style.semicolon && snippet.file.textOf(holder.node).endsWith(';');
  const code = lines.join(`\n${indent}`) + (keepsSemicolon ? ';' : '');
  snippet.replace(holder.node, needsBraces ? `{\n${indent}${style.indented(code)}\n${indent}}` : code);
  if (!follower) return;
  const gap = /\s*$/.exec(snippet.file.text.slice(holder.node.end!, follower.node.start!))![0];
  snippet.replace({ start: follower.node.start! - gap.length, end: follower.node.end }, '');
}

/** Declares the handler's `req` and `res`, if the action still uses them. */
function declareParams(
  fn: NodePath<t.Function>,
  gone: ReadonlySet<t.Node>,
  routePath: string,
  snippet: Snippet,
  resolver: Resolver,
): string[] {
  // Babel's own list of references leaves out a type such as `typeof req.query`.
  const stillUsed = freeNamesIn(fn.get('body')).filter(({ path }) => !gone.has(path.node));
  const plain: string[] = [];
  const others: string[] = [];
  for (const [at, member] of ['req', 'res'].entries()) {
    const param = (fn.get('params') as NodePath<t.Identifier | t.ObjectPattern>[])[at];
    if (!param) continue;
    const { node } = param;
    if (node.type === 'Identifier' && !stillUsed.some(({ binding }) => binding?.identifier === node)) continue;
    const type = typeOfParam(fn, at, routePath, snippet, resolver);
    if (node.type === 'ObjectPattern') snippet.include(param, fn);
    const end = node.typeAnnotation?.start ?? node.end;
    const name = node.type === 'Identifier' ? node.name : snippet.textOf({ start: node.start, end }).trim();
    if (name === member && !type) plain.push(member);
    else others.push(`const ${name} = this.${member}${type ? ` as ${type}` : ''}`);
  }
  return [...(plain.length > 0 ? [`const { ${plain.join(', ')} } = this`] : []), ...others].map((each) =>
    snippet.style.end(each),
  );
}

/** The statements and comments of a block, at the left margin. `dropped` gives way to its own block's content. */
function contentOf(block: t.BlockStatement, dropped: t.TryStatement | undefined, snippet: Snippet): string {
  const lines = (start: number, end: number): string => outdent(snippet.textOf({ start, end }));
  const [start, end] = [block.start! + 1, block.end! - 1];
  if (!dropped) return lines(start, end);
  const before = snippet.file.text.slice(start, dropped.start!);
  const content = contentOf(dropped.block, undefined, snippet);
  const above = lines(start, dropped.start!);
  const parts = [above, above ? separated(content, snippet) : content, lines(dropped.end!, end)];
  return parts.filter((part) => part !== '' && part !== ';').join(/\S[^]*\n\s*\n\s*$/.test(before) ? '\n\n' : '\n');
}

function outdent(text: string): string {
  const [first = '', ...rest] = text.trimEnd().split('\n');
  const margin = Math.min(...rest.filter((line) => line.trim() !== '').map((line) => /^[ \t]*/.exec(line)![0].length));
  return [first.trim(), ...rest.map((line) => line.slice(margin))].join('\n').replace(/^\n+/, '');
}
