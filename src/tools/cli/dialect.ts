import { existsSync } from 'node:fs';
import { extname, join } from 'node:path';
import { isCommonJs, isEsm } from '../../core/module-system';

/** The language and module system that a project's files are written in. */
export class Dialect {
  readonly extension: string;
  readonly isEsm: boolean;

  /** The language is that of the configuration file. Without one, a tsconfig.json means TypeScript. */
  constructor(folder: string, configFile: string | undefined) {
    this.extension = configFile ? extname(configFile) : existsSync(join(folder, 'tsconfig.json')) ? '.ts' : '.js';
    this.isEsm =
      configFile && !this.isTypeScript ? !isCommonJs(configFile) : isEsm(join(folder, `file${this.extension}`));
  }

  get isTypeScript(): boolean {
    return this.extension === '.ts';
  }

  /** Whether files use `import`. TypeScript does, whichever module system it is compiled to. */
  get usesImport(): boolean {
    return this.isEsm || this.isTypeScript;
  }

  get ownFolder(): string {
    return this.isEsm ? 'import.meta.dirname' : '__dirname';
  }

  /** How one file names another, which is given without its extension. */
  specifier(path: string): string {
    if (this.isTypeScript) return this.isEsm ? `${path}.js` : path;
    return this.extension === '.js' && !this.isEsm ? path : path + this.extension;
  }

  /** Writes an `import` or a `require`. `binding` is a name, or names in braces. */
  importOf(binding: string, specifier: string): string {
    return this.usesImport ? `import ${binding} from '${specifier}';` : `const ${binding} = require('${specifier}');`;
  }

  exportOf(value: string): string {
    if (!this.usesImport) return `module.exports = ${value};`;
    return `export default ${value}${value.startsWith('class ') ? '' : ';'}`;
  }
}
