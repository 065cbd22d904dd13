import { dirname, extname, relative, sep } from 'node:path';
import { traverseFast } from '@babel/types';
import { isEsm } from '../../core/module-system';
import type { SourceFile } from './source-file';

/** How a file is written, so that new code can look like it. */
export class Style {
  readonly extension: string;
  readonly isTypeScript: boolean;
  /** Whether it is written with `import`. It may still be compiled to CommonJS. */
  readonly usesImport: boolean;
  /** Whether Node runs it as an ES module, which has no `__dirname`. */
  readonly isEsm: boolean;
  readonly saysUseStrict: boolean;
  readonly quote: string;
  readonly semicolon: ';' | '';
  readonly indent: string;
  readonly newline: string;
  readonly #namesExtensions: boolean;

  constructor(file: SourceFile) {
    const { text } = file;
    const counts = { single: 0, double: 0, ended: 0, open: 0, withExtension: 0, without: 0 };
    traverseFast(file.ast.program, (node) => {
      if (node.type === 'StringLiteral') counts[text[node.start!] === '"' ? 'double' : 'single']++;
      if (node.type === 'ExpressionStatement' || node.type === 'ImportDeclaration' || node.type === 'ReturnStatement')
        counts[text[node.end! - 1] === ';' ? 'ended' : 'open']++;
      if (node.type === 'ImportDeclaration' && node.source.value.startsWith('.'))
        counts[/\.[cm]?js$/.test(node.source.value) ? 'withExtension' : 'without']++;
    });
    this.extension = extname(file.path);
    this.isTypeScript = file.isTypeScript;
    const isInEsmPackage = isEsm(file.path);
    this.usesImport = file.isModule || file.isTypeScript || isInEsmPackage;
    this.#namesExtensions = counts.withExtension > counts.without || (isInEsmPackage && counts.without === 0);
    this.isEsm = isInEsmPackage;
    this.saysUseStrict = file.saysUseStrict;
    this.quote = counts.double > counts.single ? '"' : "'";
    this.semicolon = counts.open > counts.ended ? '' : ';';
    this.indent = /[{([]\r?\n(\t| {2,8})[^\s*]/.exec(text)?.[1] ?? '  ';
    this.newline = text.includes('\r\n') ? '\r\n' : '\n';
  }

  string(value: string): string {
    return this.quote + value.replaceAll('\\', '\\\\').replaceAll(this.quote, `\\${this.quote}`) + this.quote;
  }

  /** Ends a statement. */
  end(code: string): string {
    return code + this.semicolon;
  }

  /** Indents each line of `code` one level. */
  indented(code: string): string {
    return code.replace(/(?<=^|\n)(?=[^\n])/g, this.indent);
  }

  /** `head { body }`, with the body on lines of its own. */
  block(head: string, body: string): string {
    return body === '' ? `${head} {}` : `${head} {\n${this.indented(body)}\n}`;
  }

  /** The path that an import of one of the new files spells, before it is made relative. */
  importPath(file: string): string {
    const compiled = file.replace(/\.([cm]?)tsx?$/, '.$1js');
    return this.#namesExtensions ? compiled : compiled.replace(/\.jsx?$/, '');
  }

  /** Exports a file's one value. */
  exportDefault(value: string): string {
    if (!this.usesImport) return this.end(`module.exports = ${value}`);
    return value.startsWith('class ') ? `export default ${value}` : this.end(`export default ${value}`);
  }

  /** The whole text of a new file, with a blank line between its parts. */
  file(parts: readonly string[]): string {
    const strict = this.saysUseStrict && !this.usesImport ? [this.end(this.string('use strict'))] : [];
    return `${[...strict, ...parts].filter(Boolean).join('\n\n')}\n`;
  }
}

/** How `from` names `target` in an import. */
export function relativePath(from: string, target: string): string {
  const path = relative(dirname(from), target).replaceAll(sep, '/');
  return /^\.\.(\/|$)/.test(path) ? path : `./${path}`;
}
