import type { NodePath } from '@babel/traverse';
import type { Editor } from '../source/editor';
import { freeNamesIn, namesDeclaredBy } from '../source/free-names';
import { isImportStatement, lastImportOf, printImports } from '../source/imports';
import { fileOf, topStatementOf, type SourceFile } from '../source/source-file';
import type { Resolver } from '../source/values';
import { loadsDotenv } from './effects';
import type { Scaffold } from './scaffold';
import { importOfFile } from './shared-file';

/** Gives each edited file an import of `piko.js`. */
export class PikoImports {
  readonly #names = new Map<SourceFile, string>();

  constructor(
    private readonly scaffold: Scaffold,
    private readonly resolver: Resolver,
    private readonly editorFor: (file: SourceFile) => Editor,
  ) {}

  /** The name of `piko` in the file of this code. The first call for a file adds the import, unless it has one. */
  nameIn(code: NodePath): string {
    const file = fileOf(code);
    if (!this.#names.has(file)) {
      const existing = importOfFile(file, this.scaffold.pikoPath, this.resolver);
      this.#names.set(file, existing ? namesDeclaredBy(existing)[0]! : this.#addImport(code));
    }
    return this.#names.get(file)!;
  }

  /** Replaces `pikoRouter()` by the import, and drops the names that only it used. */
  replaceCall(call: NodePath): void {
    const editor = this.editorFor(fileOf(call));
    const name = this.nameIn(call);
    const declarator = call.parentPath!;
    if (declarator.isVariableDeclarator() && declarator.get('id').isIdentifier({ name }))
      editor.removeDeclaration(declarator);
    else editor.replace(call.node, name);
    for (const { binding } of freeNamesIn(call))
      if (binding?.references === 1) editor.removeDeclaration(binding.path, binding.identifier);
  }

  #addImport(code: NodePath): string {
    const file = fileOf(code);
    const isReplaced = /\b(const|let|var) piko\s*=\s*pikoRouter\(/.test(file.text);
    const name = file.program.scope.hasReference('piko') && !isReplaced ? 'pikoApp' : 'piko';
    if (file.path === this.scaffold.pikoPath) return name;
    const editor = this.editorFor(file);
    const [line] = printImports([this.scaffold.pikoImport(name, editor.style)], file.path, editor.style);
    const loadsModule = (statement: NodePath): boolean =>
      isImportStatement(statement) ||
      loadsDotenv(statement, this.resolver) ||
      /^\w+ [^=]+=\s*require\(/.test(file.textOf(statement.node));
    // As late as possible, since `piko.config` may depend on what the file loads first, such as dotenv.
    const earlier = file.statements.slice(0, topStatementOf(code).key as number).findLast(loadsModule);
    const anchor = file.isModule ? lastImportOf(file) : earlier;
    if (anchor) editor.insertAfter(anchor.node, line!);
    else editor.insertBefore(file.statements[0]!.node, `${line}\n`);
    return name;
  }
}
