import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { manifestOf } from '../../core/module-system';
import type { Project } from '../source/project';
import { ParseError } from '../source/source-file';
import { MoveError } from './cannot-move';

/** What Prettier 2 and 3 have in common. */
interface Prettier {
  resolveConfig(file: string, options: object): Promise<object | null>;
  format(text: string, options: object): string | Promise<string>;
}

/**
 * Checks that every changed file still parses, and formats it with the project's Prettier, if it has one. A file that
 * Prettier would have changed before is not formatted, so that the lines which were not edited stay as they are.
 */
export async function formatChanges(project: Project, onProgress: (text: string) => void): Promise<void> {
  for (const [path, content] of project.changes) {
    if (!content || !project.has(path)) continue;
    onProgress(`Checking ${project.show(path)}`);
    const parsed = project.tryParse(path);
    if (parsed instanceof ParseError)
      throw new MoveError(
        `the new ${project.show(path)} would not parse (line ${parsed.line}: ${parsed.message}), so nothing was written. This is a fault of piko move.`,
      );
    const format = await formatterFor(path);
    const before = existsSync(path) ? readFileSync(path, content.encoding) : undefined;
    if (!format || (before !== undefined && (await format(before)) !== before)) continue;
    const text = await format(content.text);
    if (text !== undefined && text !== content.text) project.change(path, { ...content, text });
  }
}

/** The function gives nothing where Prettier fails, as an old version does on new syntax. */
async function formatterFor(path: string): Promise<((text: string) => Promise<string | undefined>) | undefined> {
  try {
    const prettier = createRequire(path)('prettier') as Prettier;
    const config = await prettier.resolveConfig(path, { editorconfig: true });
    const { dependencies, devDependencies } = manifestOf(dirname(path));
    if (!config && !devDependencies?.prettier && !dependencies?.prettier) return undefined;
    // Formatting the HTML or SQL inside a template literal would change what the code sends.
    const options = { ...config, filepath: path, embeddedLanguageFormatting: 'off' };
    return (text) =>
      Promise.resolve()
        .then(() => prettier.format(text, options))
        .catch(() => undefined);
  } catch {
    return undefined;
  }
}
