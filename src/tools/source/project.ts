import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { dirname, join, relative, resolve, sep } from 'node:path';
import { aliasesIn, type Aliases } from './aliases';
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
  readonly #aliases = new Map<string, Aliases>();
  /** These two are dropped when a file is created or deleted. */
  readonly #resolved = new Map<string, string | undefined>();
  #files: readonly string[] | undefined;

  constructor(readonly folder: string) {
    const files = filesKnownToGit(folder) ?? filesIn(folder);
    const isOwn = (file: string): boolean => !relative(folder, file).split(sep).includes('node_modules');
    this.#onDisk = new Set(files.filter((file) => SOURCE.test(file) && isOwn(file) && isFile(file)));
  }

  /** Leaves out `node_modules`, and what git ignores. */
  get files(): readonly string[] {
    this.#files ??= [...new Set([...this.#onDisk, ...this.changes.keys()])].filter((file) => this.has(file)).sort();
    return this.#files;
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
    if (!content || !this.has(file)) {
      this.#files = undefined;
      this.#resolved.clear();
    }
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
    const key = `${from}\0${specifier}`;
    if (!this.#resolved.has(key)) this.#resolved.set(key, this.#find(specifier, dirname(from)));
    return this.#resolved.get(key);
  }

  /** The files that parse. */
  get sourceFiles(): SourceFile[] {
    return this.files.map((path) => this.tryParse(path)).filter((file) => file instanceof SourceFile);
  }

  /** A path as a person would type it in the project's folder. */
  show(file: string): string {
    return relative(this.folder, file).replaceAll(sep, '/');
  }

  #find(specifier: string, folder: string): string | undefined {
    const bases = specifier.startsWith('.') ? [resolve(folder, specifier)] : this.#aliasesIn(folder)(specifier);
    const namesFolder = /(^|\/)\.{0,2}$/.test(specifier);
    const withExtensions = (path: string): string[] => EXTENSIONS.map((ending) => path + ending);
    const asFile = (base: string): string[] => [base, base.replace(/\.([cm]?)js$/, '.$1ts'), ...withExtensions(base)];
    return bases
      .flatMap((base) => [...(namesFolder ? [] : asFile(base)), ...withExtensions(join(base, 'index'))])
      .find((candidate) => this.has(candidate));
  }

  #aliasesIn(folder: string): Aliases {
    if (!this.#aliases.has(folder)) this.#aliases.set(folder, aliasesIn(folder));
    return this.#aliases.get(folder)!;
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
