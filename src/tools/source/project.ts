import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, relative, resolve, sep } from 'node:path';
import { createPathsMatcher, getTsconfig } from 'get-tsconfig';
import { filesKnownToGit } from './git';
import { decode, ParseError, SourceFile, type FileText } from './source-file';

/** New contents by absolute path. `null` deletes the file. */
export type Changes = Map<string, FileText | null>;

const SOURCE = /(?<!\.d|\.min)\.[cm]?[jt]sx?$/;
const EXTENSIONS = ['.js', '.ts', '.cjs', '.mjs', '.cts', '.mts', '.tsx', '.jsx'];
const OUTPUT_FOLDERS = ['dist', 'build', 'coverage'];

/** The source files of a folder, as they are on disk or as they would be after `changes`. It runs none of them. */
export class Project {
  readonly changes: Changes = new Map();
  readonly #onDisk: ReadonlySet<string>;
  readonly #parsed = new Map<string, SourceFile | ParseError>();
  readonly #texts = new Map<string, FileText>();
  readonly #aliases = new Map<string, ((specifier: string) => string[]) | null>();

  constructor(readonly folder: string) {
    const files = filesKnownToGit(folder) ?? filesIn(folder);
    const isOwn = (file: string): boolean => !relative(folder, file).split(sep).includes('node_modules');
    this.#onDisk = new Set(files.filter((file) => SOURCE.test(file) && isOwn(file) && isFile(file)));
  }

  /** Leaves out `node_modules`, and what git ignores. */
  get files(): string[] {
    return [...new Set([...this.#onDisk, ...this.changes.keys()])].filter((file) => this.has(file)).sort();
  }

  has(file: string): boolean {
    return this.changes.has(file) ? this.changes.get(file) !== null && SOURCE.test(file) : this.#onDisk.has(file);
  }

  /** Unlike `has`, it also knows files that are ignored or are not source code. */
  exists(file: string): boolean {
    return this.changes.has(file) ? this.changes.get(file) !== null : existsSync(file);
  }

  read(file: string): FileText {
    const known = this.changes.get(file) ?? this.#texts.get(file);
    return known ?? this.#texts.set(file, decode(readFileSync(file))).get(file)!;
  }

  /** Records a change. Nothing is written to disk. */
  change(file: string, content: FileText | null): void {
    this.changes.set(file, content);
    this.#parsed.delete(file);
  }

  /** Throws a `ParseError`. */
  parse(file: string): SourceFile {
    const parsed = this.tryParse(file);
    if (parsed instanceof ParseError) throw parsed;
    return parsed;
  }

  tryParse(file: string): SourceFile | ParseError {
    if (!this.#parsed.has(file)) {
      try {
        this.#parsed.set(file, new SourceFile(file, this.read(file)));
      } catch (error) {
        if (!(error instanceof ParseError)) throw error;
        this.#parsed.set(file, error);
      }
    }
    return this.#parsed.get(file)!;
  }

  /** The project's own file that an import names. A package has none. */
  resolve(specifier: string, from: string): string | undefined {
    const bases = specifier.startsWith('.') ? [resolve(dirname(from), specifier)] : this.#aliased(specifier, from);
    for (const base of bases) {
      const compiledFrom = base.replace(/\.([cm]?)js$/, '.$1ts');
      const withExtensions = [base, join(base, 'index')].flatMap((path) => EXTENSIONS.map((ending) => path + ending));
      const file = [base, compiledFrom, ...withExtensions].find((candidate) => this.has(candidate));
      if (file) return file;
    }
    return undefined;
  }

  /** A path as a person would type it in the project's folder. */
  show(file: string): string {
    return relative(this.folder, file).replaceAll(sep, '/');
  }

  /** Follows `imports` in package.json, and `paths` and `baseUrl` in tsconfig.json. */
  #aliased(specifier: string, from: string): string[] {
    const folder = dirname(from);
    try {
      if (!this.#aliases.has(folder)) {
        this.#aliases.set(folder, null);
        const config = getTsconfig(folder) ?? getTsconfig(folder, 'jsconfig.json');
        this.#aliases.set(folder, config && createPathsMatcher(config));
      }
      const paths = this.#aliases.get(folder)?.(specifier) ?? [];
      return paths.length === 0 && specifier.startsWith('#')
        ? [createRequire(from).resolve(specifier)]
        : paths.map((path) => resolve(path));
    } catch {
      // An import that cannot be followed is treated as a package's.
      return [];
    }
  }
}

function isFile(path: string): boolean {
  return statSync(path, { throwIfNoEntry: false })?.isFile() === true;
}

/** For a folder that is not in git, where only the usual names tell which folders hold compiled code. */
function filesIn(folder: string, skipped = OUTPUT_FOLDERS): string[] {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    if (entry.name.startsWith('.') || entry.name === 'node_modules') return [];
    if (!entry.isDirectory()) return join(folder, entry.name);
    return skipped.includes(entry.name) ? [] : filesIn(join(folder, entry.name), []);
  });
}
