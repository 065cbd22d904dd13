import { writeFileSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { traverseFast, type Node } from '@babel/types';
import { addModuleEntry, addModuleImport, configObjectOf } from '../source/config-edit';
import { Editor } from '../source/editor';
import { Project } from '../source/project';
import { keyOf, SourceFile } from '../source/source-file';
import { Resolver } from '../source/values';
import type { Dialect } from './dialect';
import { className, entryFor } from './templates';

const NEUTRAL_OPTIONS = { baseUri: "''", implicitRoutes: "'unrouted'", when: '() => true' };

/** What a configuration or a parent module needs, to list a new module. */
interface Registration {
  readonly id: string;
  readonly name: string;
  readonly importLine: string;
  /** The entry and its import on one line, for a person to add. */
  readonly byHand: string;
}

export function registrationOf(dialect: Dialect, id: string): Registration {
  const name = className(id, 'Module');
  const specifier = dialect.specifier(`./modules/${id}/${name}`);
  const importLine = dialect.importOf(name, specifier);
  const byHand = dialect.usesImport
    ? `${entryFor(id)}  // with: ${importLine}`
    : entryFor(id, `require('${specifier}')`);
  return { id, name, importLine, byHand };
}

export function askToRegister({ byHand }: Registration, place: string): string {
  return `\nAdd this line to "modules" in ${place}:\n  ${byHand}`;
}

/** The source of a `piko.config`. One that does not parse has no options, and is not edited. */
export class ConfigSource {
  readonly #resolver: Resolver;
  readonly #file: SourceFile | undefined;
  /** Every property and member access of the file, at any depth. */
  readonly #keyed: Node[] = [];

  constructor(private readonly path: string) {
    this.#resolver = new Resolver(new Project(dirname(path)));
    const file = this.#resolver.project.tryParse(path);
    if (!(file instanceof SourceFile)) return;
    this.#file = file;
    traverseFast(file.ast, (node) => {
      if (keyOf(node) !== undefined) this.#keyed.push(node);
    });
  }

  /** Whether `@app` may be somewhere other than the configuration's folder. */
  get movesBasePath(): boolean {
    const isOwnFolder = (node: Node): boolean =>
      node.type === 'ObjectProperty' && ['__dirname', 'import.meta.dirname'].includes(this.#file!.textOf(node.value));
    return !this.#named('basePath').every(isOwnFolder);
  }

  /** For each option that may keep a new module from its usual path, a value that does not. */
  get neutralOptions(): string[] {
    return Object.entries(NEUTRAL_OPTIONS)
      .filter(([name]) => this.#named(name).length > 0)
      .map(([name, value]) => `${name}: ${value}`);
  }

  /** Adds the module unless there is any doubt about the place. Returns what to tell the user. */
  register(module: Registration): string {
    const editor = this.#file && this.#hasRoomFor(module, this.#file) ? new Editor(this.#file) : undefined;
    if (!editor || !addModuleEntry(editor, entryFor(module.id).slice(0, -1), this.#resolver))
      return askToRegister(module, basename(this.path));
    addModuleImport(editor, module.importLine, this.#resolver);
    const { text, encoding } = editor.result();
    writeFileSync(this.path, text, encoding);
    return `Registered it in ${basename(this.path)}`;
  }

  /** Whether the module's names are free, and `modules` is either a plain option or nowhere in the file. */
  #hasRoomFor({ id, name }: Registration, file: SourceFile): boolean {
    const isTaken =
      file.program.scope.hasReference(name) ||
      file.program.scope.hasGlobal(name) ||
      this.#named(id).some(({ type }) => type === 'ObjectProperty');
    const options: Node[] = configObjectOf(file, this.#resolver)?.node.properties ?? [];
    const isPlainOption = (node: Node): boolean =>
      options.includes(node) && node.type === 'ObjectProperty' && node.key.type === 'Identifier';
    const mentions = this.#named('modules');
    return !isTaken && (mentions.length === 0 || mentions.some(isPlainOption));
  }

  #named(key: string): Node[] {
    return this.#keyed.filter((node) => keyOf(node) === key);
  }
}
