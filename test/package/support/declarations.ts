import { readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import ts from 'typescript';

const isPrivate = (node) =>
  Boolean(ts.getCombinedModifierFlags(node) & ts.ModifierFlags.Private) ||
  Boolean(node.name && ts.isPrivateIdentifier(node.name));

/** Calls `visit` for a node and everything in it but private members. */
export function walk(node, visit) {
  if (isPrivate(node)) return;
  visit(node);
  ts.forEachChild(node, (child) => walk(child, visit));
}

/** The public API of an unpacked package, read from its .d.ts files. */
export class Declarations {
  /** For each entry, its name and the symbols that it exports, by their exported names. */
  entries;
  /** The package's other declarations that those refer to, however indirectly. */
  referenced;
  checker;

  constructor(private folder) {
    const manifest = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
    const files = Object.entries(manifest.exports)
      .filter(([, target]) => target.types)
      .map(([path, target]) => [posix.join(manifest.name, path), join(folder, target.types)]);
    const options = { strict: true, module: ts.ModuleKind.Node16, types: ['node'] };
    const program = ts.createProgram(
      files.map(([, file]) => file),
      options,
    );
    this.checker = program.getTypeChecker();
    this.entries = files.map(([name, file]) => {
      const exported = this.checker.getExportsOfModule(this.checker.getSymbolAtLocation(program.getSourceFile(file)));
      return { name, exports: new Map(exported.sort(byName).map((symbol) => [symbol.name, this.#resolve(symbol)])) };
    });
    this.referenced = this.#findReferenced();
  }

  get exported() {
    return this.entries.flatMap(({ exports }) => [...exports.values()]);
  }

  /** The package's own public and protected members of a class or type: static and inherited ones too. */
  membersOf(symbol) {
    const types = [this.checker.getDeclaredTypeOfSymbol(symbol), this.checker.getTypeOfSymbol(symbol)];
    return types
      .flatMap((type) => this.checker.getPropertiesOfType(type))
      .filter(({ declarations }) => declarations?.some((node) => this.#isOwn(node) && !isPrivate(node)));
  }

  /** Without comments, file names and the order of members, none of which a user depends on. */
  toString() {
    const sections = this.entries.map(({ name, exports }) => [
      `# ${name}`,
      ...[...exports].map(([as, symbol]) => (as === symbol.name ? '' : `(exported as ${as}) `) + print(symbol)),
    ]);
    const referenced = ['# Not exported, but part of the signatures above', ...this.referenced.map(print)];
    return `${[...sections.flat(), ...referenced].join('\n\n')}\n`;
  }

  #findReferenced() {
    const found = new Set(this.exported);
    const exportedCount = found.size;
    const note = (node) => {
      const named = ts.isIdentifier(node) && this.checker.getSymbolAtLocation(node);
      const symbol = named && this.#resolve(named);
      if (symbol && symbol.declarations?.some((one) => this.#isOwn(one) && isTopLevel(one))) found.add(symbol);
    };
    for (const symbol of found) for (const declaration of symbol.declarations) walk(declaration, note);
    return [...found].slice(exportedCount).sort(byName);
  }

  #resolve(symbol) {
    const target = symbol.flags & ts.SymbolFlags.Alias ? this.checker.getAliasedSymbol(symbol) : symbol;
    return this.checker.getExportSymbolOfSymbol(target);
  }

  #isOwn(node) {
    return node.getSourceFile().fileName.startsWith(this.folder);
  }
}

const byName = (a, b) => a.name.localeCompare(b.name, 'en');
const statementOf = (node) => (ts.isVariableDeclaration(node) ? node.parent.parent : node);
const isTopLevel = (node) => !ts.isSourceFile(node) && ts.isSourceFile(statementOf(node).parent);
const printer = ts.createPrinter({ removeComments: true, newLine: ts.NewLineKind.LineFeed });

function print(symbol) {
  const texts = symbol.declarations.map((declaration) =>
    printer
      .printNode(ts.EmitHint.Unspecified, withSortedMembers(statementOf(declaration)), declaration.getSourceFile())
      .replace(/^(export )?(declare )?|import\(["']\.[^)]*\)\./g, ''),
  );
  return texts.join('\n');
}

function withSortedMembers(node) {
  if (!node.members) return node;
  const members = node.members
    .filter((member) => !isPrivate(member) || ts.isConstructorDeclaration(member))
    .sort((a, b) => (a.name?.getText() ?? '').localeCompare(b.name?.getText() ?? '', 'en'));
  const parts = [node.modifiers, node.name, node.typeParameters, node.heritageClauses, members];
  if (ts.isClassDeclaration(node)) return ts.factory.createClassDeclaration(...parts);
  return ts.isInterfaceDeclaration(node) ? ts.factory.createInterfaceDeclaration(...parts) : node;
}
