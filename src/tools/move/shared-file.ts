import type { NodePath } from '@babel/traverse';
import type * as t from '@babel/types';
import { commentsAbove, isApiComment, type Editor } from '../source/editor';
import { freeNamesIn, namesDeclaredBy, topDeclarationsOf } from '../source/free-names';
import { importFrom, importOf, isImportStatement, printImports, requiredBy, type Import } from '../source/imports';
import { topStatementOf, type SourceFile } from '../source/source-file';
import type { Resolver } from '../source/values';
import { boxDeclaration, canBeBoxed } from './boxing';
import { readActionCall } from './action-calls';
import { CannotMove } from './cannot-move';
import { loadsDotenv } from './effects';
import { LoadOrder } from './load-order';
import { isRouterValue, routesIn } from './routes';
import { boxed, isReassigned, Snippet } from './snippet';
import { TargetFile } from './target-file';

type Statement = NodePath<t.Statement>;

/** A route's last expression that is to become a constant of the shared file. */
export interface Hoisted {
  readonly name: string;
  readonly expression: NodePath;
}

/** What is taken out of the source file. */
interface Selection {
  readonly moved: ReadonlySet<Statement>;
  /** Statements that both files run: those that load dotenv. */
  readonly repeated: ReadonlySet<Statement>;
  readonly hoisted: readonly Hoisted[];
  /** The index of the statement before which the source file loads the shared one. */
  readonly position: number;
}

/**
 * Holds the declarations that a handler and its action both use. They are moved here and never copied, since two
 * copies of a cache or a counter would answer the same at first and drift apart later.
 */
export class SharedFile {
  readonly #source: SourceFile;
  readonly #target: TargetFile;
  readonly #snippets = new Map<NodePath, Snippet>();
  readonly #exported = new Set<string>();
  /** The source file's import of this file, from an earlier move. */
  readonly #earlierImport: Statement | undefined;
  #selection: Selection = { moved: new Set(), repeated: new Set(), hoisted: [], position: 0 };

  /** `isInPlace` tells whether a statement holds a route's last function, which cannot move. */
  constructor(
    private readonly editor: Editor,
    readonly path: string,
    private readonly resolver: Resolver,
    private readonly isInPlace: (statement: Statement) => boolean,
  ) {
    this.#source = editor.file;
    this.#target = new TargetFile(resolver.project, path, editor.style, editor.file.encoding);
    this.#earlierImport = importOfFile(editor.file, path, resolver);
  }

  /** How another file imports one of the shared names. */
  importOf(name: string, statements: readonly Statement[]): Import {
    const isTypeOnly = statements.length > 0 && statements.every(declaresOnlyTypes);
    return { ...importFrom(this.path, name, this.editor.style, name), isTypeOnly };
  }

  /** Checks that these names can be shared, and returns a function that shares them. Throws `CannotMove`. */
  prepare(names: ReadonlyMap<string, readonly Statement[]>, hoisted?: Hoisted): () => void {
    const moved = new Set(this.#selection.moved);
    const allHoisted = [...this.#selection.hoisted, ...(hoisted ? [hoisted] : [])];
    for (const [name, statements] of names) for (const statement of statements) this.#take(statement, name, moved);
    if (hoisted) this.#takeNeedsOf(hoisted.expression, moved);
    // Working out the order reads the whole file, so it is not done again for each route that uses the same names.
    const hasGrown = hoisted !== undefined || moved.size > this.#selection.moved.size;
    const selection = hasGrown ? this.#keepOrder(moved, allHoisted) : this.#selection;
    return () => {
      this.#selection = selection;
      for (const name of [...names.keys(), ...(hoisted ? [hoisted.name] : [])]) this.#exported.add(name);
    };
  }

  #take(statement: Statement, name: string, moved: Set<Statement>): void {
    if (moved.has(statement)) return;
    this.#checkMovable(statement, name);
    moved.add(statement);
    this.#takeNeedsOf(statement, moved);
  }

  #takeNeedsOf(code: NodePath, moved: Set<Statement>): void {
    for (const [name, statements] of this.#snippetOf(code).needs.shared)
      for (const each of statements) this.#take(each, name, moved);
  }

  #snippetOf(code: NodePath): Snippet {
    let snippet = this.#snippets.get(code);
    if (snippet) return snippet;
    snippet = new Snippet(this.#source, this.editor.style, this.path, this.resolver);
    snippet.include(code);
    this.#target.check({ ...snippet.needs, imports: this.#importsOf(snippet) });
    if (code.isVariableDeclaration()) boxDeclaration(code, snippet);
    this.#snippets.set(code, snippet);
    return snippet;
  }

  /** Leaves out what an earlier move has put in this file, which needs no import here. */
  #importsOf({ needs }: Snippet): Import[] {
    return needs.imports.filter(
      ({ local }) => !this.#earlierImport || !namesDeclaredBy(this.#earlierImport).includes(local),
    );
  }

  #checkMovable(statement: Statement, name: string): void {
    const bindings = namesDeclaredBy(statement).flatMap((each) => statement.scope.getBinding(each) ?? []);
    const router = bindings.find((binding) => isRouterValue(this.resolver.ofBinding(binding), this.resolver));
    if (router)
      throw new CannotMove(
        `it depends on "${router.identifier.name}", which is the app or a Router. Use req.app, or put what it needs in a file of its own`,
      );
    const cannotBeBoxed = bindings.some((binding) => !binding.constant && !canBeBoxed(binding, statement));
    const isTaken = namesDeclaredBy(statement).some((each) => this.#target.has(each));
    const belongsToFile = statement.isExportDefaultDeclaration() || isAmbient(statement);
    if (cannotBeBoxed || isTaken || belongsToFile || this.#holdsRoute(statement))
      throw new CannotMove(
        `it uses "${name}", which cannot be moved to a shared file. Put that in a file of its own, and import it`,
      );
  }

  #holdsRoute(statement: Statement): boolean {
    let holdsAction = false;
    statement.traverse({ CallExpression: (call) => void (holdsAction ||= readActionCall(call) !== undefined) });
    const registersRoute = routesIn(this.#source, this.resolver).some(({ call }) => call.isDescendant(statement));
    return holdsAction || registersRoute || this.isInPlace(statement);
  }

  /** Takes along the statements that must still run before the moved ones. */
  #keepOrder(moved: Set<Statement>, hoisted: readonly Hoisted[]): Selection {
    const repeated = new Set<Statement>();
    for (;;) {
      const code = new Set([...moved, ...hoisted.map(({ expression }) => expression)]);
      const order = new LoadOrder(this.editor, code, this.#earlierImport, this.resolver);
      if (this.#target.editor) order.checkCanRunAfter(this.#target.editor.file);
      const { position } = order;
      const inTheWay = order.firstInTheWay(repeated);
      if (!inTheWay) return { moved, repeated, hoisted, position };
      if (loadsDotenv(inTheWay, this.resolver)) {
        repeated.add(inTheWay);
        this.#takeNeedsOf(inTheWay, moved);
      } else {
        this.#takeAlong(inTheWay, position, moved);
      }
    }
  }

  #takeAlong(statement: Statement, position: number, moved: Set<Statement>): void {
    try {
      // TypeScript may run such a statement before the imports below it, which the shared file comes after.
      if ((statement.key as number) < position && !this.editor.style.isEsm) throw new CannotMove();
      this.#take(statement, '', moved);
    } catch (error) {
      if (!(error instanceof CannotMove)) throw error;
      throw new CannotMove(
        `a value that it uses is set up after line ${statement.node.loc!.start.line} has run, and moving it would change that order. Put the value in a file of its own`,
      );
    }
  }

  /** Edits the source file, and records the shared file. */
  save(): void {
    const { moved, hoisted, position } = this.#selection;
    if (moved.size + hoisted.length === 0) return;
    this.#placeImport(this.#importIntoSource(), position);
    for (const statement of moved) this.editor.remove(statement);
    this.#write();
  }

  #write(): void {
    const { moved, repeated, hoisted } = this.#selection;
    const { style } = this.editor;
    const parts = this.#source.statements.flatMap((statement) => [
      ...(moved.has(statement) || repeated.has(statement) ? [this.#textOf(statement)] : []),
      ...hoisted.filter(({ expression }) => expression.isDescendant(statement)).map((each) => this.#hoistedText(each)),
    ]);
    for (const code of [...moved, ...repeated, ...hoisted.map(({ expression }) => expression)]) {
      const snippet = this.#snippetOf(code);
      const ownNames = [...moved].flatMap(namesDeclaredBy);
      this.#target.add({
        ...snippet.needs,
        imports: this.#importsOf(snippet).filter(({ local }) => !ownNames.includes(local)),
      });
    }

    const names = [...this.#exported];
    const { editor } = this.#target;
    if (!editor)
      return this.#target.create([
        joinStatements(parts),
        style.usesImport ? '' : style.exportDefault(`{ ${names.join(', ')} }`),
      ]);
    const [exports] = editor.file.assignmentsTo('module.exports');
    if (exports?.node.right.type === 'ObjectExpression') {
      editor.insertBefore(topStatementOf(exports).node, `${joinStatements(parts)}\n`);
      editor.addProperty(exports.node.right, names.join(', '));
    } else {
      const assignments = style.usesImport ? [] : names.map((name) => style.end(`exports.${name} = ${name}`));
      editor.insert(editor.file.text.length, `\n${joinStatements([...parts, ...assignments])}\n`);
    }
    this.#target.update();
  }

  /** Finds the moved names that the source file still uses or exports, and adjusts those uses. */
  #importIntoSource(): Import[] {
    const { moved, hoisted } = this.#selection;
    const imports = hoisted.map(({ name }) => this.importOf(name, []));
    for (const statement of this.#source.statements.filter((each) => !moved.has(each))) {
      for (const use of freeNamesIn(statement)) {
        const declarations = topDeclarationsOf(use);
        const isHoisted = hoisted.some(({ expression }) => use.path.isDescendant(expression));
        if (isHoisted || !declarations.some((each) => moved.has(each))) continue;
        imports.push(this.importOf(use.name, declarations));
        if (isReassigned(use)) this.editor.replace(use.path.node, boxed(use));
      }
    }
    for (const statement of [...moved].filter((each) => each.isExportDeclaration()))
      imports.push(...namesDeclaredBy(statement).map((name) => this.importOf(name, [statement])));
    for (const { local } of imports) this.#exported.add(local);
    return imports;
  }

  #placeImport(imports: readonly Import[], position: number): void {
    const { editor } = this;
    const { style } = editor;
    const earlier = this.#earlierImport;
    const kept = earlier ? namesDeclaredBy(earlier).map((name) => importOf(earlier.scope.getBinding(name)!)!) : [];
    const source = style.importPath(this.path);
    const lines = printImports(
      [...kept, ...imports].map((each) => ({ ...each, source })),
      this.#source.path,
      style,
    );
    for (const statement of [...this.#selection.moved].filter((each) => each.isExportDeclaration()))
      lines.push(
        style.end(`export ${declaresOnlyTypes(statement) ? 'type ' : ''}{ ${namesDeclaredBy(statement).join(', ')} }`),
      );
    const previous = this.#source.statements[position - 1];
    if (lines.length === 0) return;
    if (earlier) editor.replace(earlier.node, lines.join('\n'));
    else if (previous && isImportStatement(previous) && !this.#selection.moved.has(previous))
      editor.insertAfter(previous.node, lines.join('\n'));
    else editor.insertBefore(this.#source.statements[position]!.node, `${lines.join('\n')}\n`);
  }

  #textOf(statement: Statement): string {
    const snippet = this.#snippetOf(statement);
    const comments = commentsAbove(this.#source, statement.node);
    const above = comments.some(isApiComment) ? [] : comments.map((comment) => snippet.outdented(comment));
    const [beside = ''] = /^[ \t]*\/\/[^\r\n]*/.exec(this.#source.text.slice(statement.node.end!)) ?? [];
    const isExported =
      this.editor.style.usesImport &&
      !statement.isExportDeclaration() &&
      namesDeclaredBy(statement).some((name) => this.#exported.has(name));
    return [...above, `${isExported ? 'export ' : ''}${snippet.outdented(statement.node)}${beside}`].join('\n');
  }

  #hoistedText({ name, expression }: Hoisted): string {
    const { style } = this.editor;
    return style.end(
      `${style.usesImport ? 'export ' : ''}const ${name} = ${this.#snippetOf(expression).outdented(expression.node)}`,
    );
  }
}

/** The top-level statement with which a file imports another. */
export function importOfFile(file: SourceFile, other: string, resolver: Resolver): Statement | undefined {
  return file.statements.find((statement) => {
    if (!isImportStatement(statement) || namesDeclaredBy(statement).length === 0) return false;
    const declarators = statement.isVariableDeclaration() ? statement.get('declarations') : [];
    const specifier = statement.isImportDeclaration()
      ? statement.node.source.value
      : declarators.length === 1 && requiredBy(declarators[0]!.get('init') as NodePath);
    return Boolean(specifier) && resolver.project.resolve(specifier as string, file.path) === other;
  });
}

function declaresOnlyTypes({ node }: Statement): boolean {
  const { type } = (node.type === 'ExportNamedDeclaration' ? node.declaration : undefined) ?? node;
  return type === 'TSInterfaceDeclaration' || type === 'TSTypeAliasDeclaration';
}

function isAmbient({ node }: Statement): boolean {
  return 'declare' in node && node.declare === true;
}

/** Short statements stand together. A longer one has a blank line on each side. */
function joinStatements(parts: readonly string[]): string {
  return parts.reduce(
    (text, part, at) => text + (at === 0 ? '' : (part + parts[at - 1]).includes('\n') ? '\n\n' : '\n') + part,
    '',
  );
}
