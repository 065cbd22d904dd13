import { isUtf8 } from 'node:buffer';
import { parse, type ParserPlugin } from '@babel/parser';
import traverse, { type Binding, type NodePath } from '@babel/traverse';
import type { AssignmentExpression, File, Node, Program, Statement } from '@babel/types';

/** A file's content. One that is not UTF-8 is read as Latin-1, which writes every byte back as it was. */
export interface FileText {
  readonly text: string;
  readonly encoding: 'utf8' | 'latin1';
}

export function decode(bytes: Buffer): FileText {
  const encoding = isUtf8(bytes) ? 'utf8' : 'latin1';
  return { text: bytes.toString(encoding), encoding };
}

export class ParseError extends Error {
  constructor(
    readonly file: string,
    readonly line: number,
    message: string,
  ) {
    super(message);
  }
}

const filesByProgram = new WeakMap<Node, SourceFile>();

/** A parsed JavaScript or TypeScript file. */
export class SourceFile implements FileText {
  readonly text: string;
  readonly encoding: FileText['encoding'];
  readonly ast: File;
  readonly program: NodePath<Program>;
  readonly statements: NodePath<Statement>[];
  #assignments: Map<string, NodePath<AssignmentExpression>[]> | undefined;

  /** Throws a `ParseError`. */
  constructor(
    readonly path: string,
    content: FileText,
  ) {
    ({ text: this.text, encoding: this.encoding } = content);
    try {
      this.ast = parseText(path, this.text);
      this.program = programOf(this.ast);
    } catch (error) {
      const { loc, message } = error as Error & { loc?: { line: number } };
      throw new ParseError(path, loc?.line ?? 1, message.replace(/\.? \(\d+:\d+\)$/, ''));
    }
    this.statements = this.program.get('body');
    filesByProgram.set(this.ast.program, this);
  }

  get isTypeScript(): boolean {
    return /\.[cm]?tsx?$/.test(this.path);
  }

  /** Whether it is written with `import` and `export`, whatever it is compiled to. */
  get isModule(): boolean {
    return this.ast.program.sourceType === 'module';
  }

  get saysUseStrict(): boolean {
    return this.ast.program.directives.some(({ value }) => value.value === 'use strict');
  }

  textOf({ start, end }: Node): string {
    return this.text.slice(start!, end!);
  }

  /** The assignments to a name such as `exports.list`, wherever they are in the file. */
  assignmentsTo(target: string): NodePath<AssignmentExpression>[] {
    return this.assignments.get(target) ?? [];
  }

  get assignments(): ReadonlyMap<string, NodePath<AssignmentExpression>[]> {
    if (this.#assignments) return this.#assignments;
    const found = new Map<string, NodePath<AssignmentExpression>[]>();
    this.program.traverse({
      AssignmentExpression(path) {
        const name = dottedName(path.node.left);
        if (name) (found.get(name) ?? found.set(name, []).get(name)!).push(path);
      },
    });
    return (this.#assignments = found);
  }
}

/** Whether a name is never assigned again in its file. Babel's own `constant` is false for every import. */
export function isConstant(binding: Binding | undefined): boolean {
  return binding?.constantViolations.length === 0;
}

export function fileOf(path: NodePath): SourceFile {
  return filesByProgram.get(path.scope.getProgramParent().block)!;
}

/** The name of a property that is written out: `b` for `a.b`, `a['b']` and `{ b: 1 }`. */
export function keyOf(node: Node): string | undefined {
  const key = 'property' in node ? node.property : 'key' in node ? (node.key as Node) : undefined;
  if (key?.type === 'StringLiteral') return key.value;
  if (key?.type === 'PrivateName') return `#${key.id.name}`;
  return key?.type === 'Identifier' && !('computed' in node && node.computed) ? key.name : undefined;
}

/** `a.b.c` as text, or nothing for an expression that is more than a chain of names. */
export function dottedName(node: Node): string | undefined {
  if (node.type === 'Identifier') return node.name;
  if (node.type === 'ThisExpression') return 'this';
  if (node.type !== 'MemberExpression') return undefined;
  const [object, key] = [dottedName(node.object), keyOf(node)];
  return object && key ? `${object}.${key}` : undefined;
}

/** An expression without TypeScript's `as`, `satisfies` and `!` around it. */
export function withoutCasts(path: NodePath): NodePath {
  const isCast = /^TS(AsExpression|SatisfiesExpression|NonNullExpression|TypeAssertion)$/.test(path.type);
  return isCast ? withoutCasts(path.get('expression')) : path;
}

/** The statement of the file's top level that holds this node. */
export function topStatementOf(path: NodePath): NodePath<Statement> {
  return path.find((each) => each.parentPath?.isProgram() === true) as NodePath<Statement>;
}

function parseText(path: string, text: string): File {
  const isTypeScript = /\.[cm]?tsx?$/.test(path);
  const plugins: ParserPlugin[] = ['decorators-legacy', 'decoratorAutoAccessors', 'deprecatedImportAssert'];
  if (isTypeScript) plugins.push('typescript');
  if (!isTypeScript || path.endsWith('x')) plugins.push('jsx');
  const sourceType = /\.m[jt]s$/.test(path) ? 'module' : 'unambiguous';
  // In a file that is read as Latin-1, a byte order mark is three characters. Spaces keep the offsets.
  const code = text.replace(/^\xEF\xBB\xBF/, '   ');
  return parse(code, { sourceType, plugins, allowReturnOutsideFunction: true, allowUndeclaredExports: true });
}

function programOf(ast: File): NodePath<Program> {
  let program: NodePath<Program> | undefined;
  traverse(ast, {
    Program(path) {
      program = path;
      path.skip();
    },
  });
  return program!;
}
