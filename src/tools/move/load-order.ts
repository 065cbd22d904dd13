// A shared file runs where it is imported, which is earlier than some of its statements ran before. So a statement
// that must stay ahead of a moved one moves with it.
import { isBuiltin } from 'node:module';
import type { NodePath } from '@babel/traverse';
import type * as t from '@babel/types';
import type { Editor } from '../source/editor';
import { freeNamesIn, namesDeclaredBy, topDeclarationsOf } from '../source/free-names';
import { importOf, isImportStatement, lastImportOf } from '../source/imports';
import { topStatementOf, type SourceFile } from '../source/source-file';
import type { Resolver } from '../source/values';
import { CannotMove } from './cannot-move';
import { effectOf, mayNotChangePlaces, type Effect } from './effects';

type Statement = NodePath<t.Statement>;

const NEEDED_EARLIER =
  'a value that it uses is set up before the shared file is loaded. Put the value in a file of its own';

/** The order in which a source file and its shared file run. `moved` is the code that goes to the shared file. */
export class LoadOrder {
  /** The index of the statement before which the source file loads the shared one. */
  readonly position: number;
  readonly #statements: Statement[];
  /** The moved code whose result may depend on when it runs. */
  readonly #timed: { code: NodePath; at: number; effect: Effect }[];
  /** The `require` statements that the moved code uses. The shared file loads those modules too. */
  readonly #required: Set<Statement>;

  /** `earlierImport` loads the shared file since an earlier move. Throws `CannotMove`. */
  constructor(
    private readonly editor: Editor,
    private readonly moved: ReadonlySet<NodePath>,
    private readonly earlierImport: Statement | undefined,
    private readonly resolver: Resolver,
  ) {
    this.#statements = editor.file.statements;
    this.#timed = [...moved]
      .map((code) => ({
        code,
        at: indexOf(code),
        effect: this.#loadsModule(code) ? 'reads' : effectOf(code, resolver),
      }))
      .filter(({ effect }) => effect !== 'none');
    const used = [...moved].flatMap((code) => freeNamesIn(code).flatMap(topDeclarationsOf));
    this.#required = new Set(used.filter((each) => this.#loadsModule(each)));
    this.position = this.#findPosition();
  }

  /** The first statement that ran before some moved code, must still do so, and would not. */
  firstInTheWay(repeated: ReadonlySet<Statement>): Statement | undefined {
    // An `import` is loaded before any statement of its file runs.
    const from = this.editor.style.usesImport ? 0 : this.position;
    const staying = this.#statements.slice(from).filter((each) => !this.moved.has(each) && !repeated.has(each));
    return staying.find((statement) => !statement.isImportDeclaration() && this.#mustRunFirst(statement));
  }

  #mustRunFirst(statement: Statement): boolean {
    if (this.#required.has(statement)) return true;
    const later = this.#timed.filter(({ at }) => at > indexOf(statement));
    if (later.length === 0) return false;
    if (this.#loadsModule(statement)) return true;
    const own = effectOf(statement, this.resolver);
    return later.some(({ code, effect }) => mayNotChangePlaces(effect, own) || this.#mayChangeInputOf(code, statement));
  }

  /** Throws `CannotMove` if code that stands above the import of an earlier move may not wait until that has run. */
  checkCanRunAfter(earlierShared: SourceFile): void {
    for (const { at, effect } of this.#timed.filter((each) => each.at < this.position)) {
      const passed = [...this.#statements.slice(at + 1, this.position), ...earlierShared.statements];
      if (passed.some((each) => !this.moved.has(each) && mayNotChangePlaces(effect, effectOf(each, this.resolver))))
        throw new CannotMove(NEEDED_EARLIER);
    }
  }

  /** Setting up a Router counts as having no effect, but `router.use(track(list))` may change `list`. */
  #mayChangeInputOf(code: NodePath, statement: Statement): boolean {
    const inputs = new Set(freeNamesIn(code).flatMap(topDeclarationsOf));
    return freeNamesIn(statement).some((use) => {
      if (
        use.path.getFunctionParent() ||
        !topDeclarationsOf(use).some((each) => inputs.has(each) && this.moved.has(each))
      )
        return false;
      const change = use.path.findParent((each) => /^(Call|New|Assignment|Update)Expression$/.test(each.type));
      return change !== null && effectOf(change, this.resolver) === 'writes';
    });
  }

  /** With `require`, the file is loaded where its first statement with an effect stood, unless a name is needed earlier. */
  #findPosition(): number {
    const { file, style } = this.editor;
    const lastImport = lastImportOf(file);
    const belowImports = lastImport ? indexOf(lastImport) + 1 : 0;
    if (style.usesImport) return this.earlierImport ? indexOf(this.earlierImport) : belowImports;
    const firstUse = this.#statements.findIndex((statement) => this.#usesMovedAtLoad(statement));
    if (this.earlierImport) {
      if (firstUse < 0 || firstUse > indexOf(this.earlierImport)) return indexOf(this.earlierImport);
      throw new CannotMove(NEEDED_EARLIER);
    }
    const latest =
      this.#timed.length > 0
        ? Math.min(...this.#timed.map(({ at }) => at))
        : Math.max(belowImports, ...Array.from(this.#required, (each) => indexOf(each) + 1));
    return Math.min(firstUse < 0 ? latest : firstUse, latest, this.#statements.length - 1);
  }

  /** Whether running a statement may use a moved name, by itself or through the functions that it calls. */
  #usesMovedAtLoad(statement: Statement): boolean {
    if (this.moved.has(statement)) return false;
    const callsNothing = effectOf(statement, this.resolver) !== 'writes';
    const uses = freeNamesIn(statement).filter(({ path }) => !callsNothing || !path.getFunctionParent());
    const isCalled = uses.some(({ path }) => path.key === 'callee');
    const reached = new Set(uses.flatMap(topDeclarationsOf));
    if (isCalled || !callsNothing)
      for (const each of reached) for (const next of freeNamesIn(each).flatMap(topDeclarationsOf)) reached.add(next);
    return [...reached].some((each) => this.moved.has(each));
  }

  /** Whether this is `const x = require(…)` of a module that may read or change something while it loads. */
  #loadsModule(code: NodePath): boolean {
    if (this.editor.style.usesImport || code === this.earlierImport || !isImportStatement(code)) return false;
    return namesDeclaredBy(code as Statement).some((name) => {
      const source = importOf(code.scope.getBinding(name)!)?.source;
      return source !== undefined && !isBuiltin(source) && !/^express$|[\\/]piko(\.c?js)?$/.test(source);
    });
  }
}

function indexOf(code: NodePath): number {
  return topStatementOf(code).key as number;
}
