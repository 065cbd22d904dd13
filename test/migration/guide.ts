import { readFileSync } from 'node:fs';
import { join } from 'node:path';

const FILE_NAME = /^(?:\/\/|<%#|#) ([\w./]+\.\w+)(?: -%>)?\n/;

export const readPage = (name) => readFileSync(join(__dirname, '../..', name), 'utf8');

/**
 * The sections of a page that hold code, each with its `text` and its `blocks`. A block is a `console` session, `sh`
 * commands, a `diff` whose hunks start with `@@ path @@`, or a whole file. Its first line names that, or else the end of
 * the sentence before it.
 */
export function readSections(markdown) {
  return markdown.split(/^###? /m).flatMap((text) => {
    const blocks = [...text.matchAll(/(?:`(\S+)`:\n\n)?^```(\w*)\n(.*?)^```$/gms)].map(([, named, language, code]) => ({
      language,
      code,
      name: FILE_NAME.exec(code)?.[1] ?? named,
    }));
    return blocks.length > 0 ? { title: text.split('\n')[0], text, blocks } : [];
  });
}

/** Writes a whole file or a diff into `files`. */
export function applyBlock(files, { language, code, name }) {
  if (language === 'diff') applyDiff(files, code);
  else files[need(name, 'names no file', code)] = code;
}

/** Each section of a guide, with the app's `files` after it and the `commands` that it shows. */
export function readSteps(markdown = readPage('docs/migrating.md')) {
  const files = {};
  return readSections(markdown).map(({ title, blocks }) => {
    const commands = [];
    for (const block of blocks) {
      if (block.language === 'console') commands.push(parseCommand(block.code));
      else applyBlock(files, block);
    }
    return { title, files: { ...files }, commands };
  });
}

function parseCommand(code) {
  const [, args, output] = need(/^\$ npx piko (.*?)\n(.*)$/s.exec(code), 'is not a piko command', code);
  return { args: args.match(/"[^"]*"|\S+/g).map((arg) => arg.replaceAll('"', '')), output };
}

function applyDiff(files, code) {
  need(code.startsWith('@@ '), 'names no file', code);
  for (const hunk of code.split(/^@@ /m).slice(1)) {
    const [header, ...lines] = hunk.slice(0, -1).split('\n');
    const name = header.replace(/ @@$/, '');
    const without = (sign) => `\n${lines.flatMap((line) => (line[0] === sign ? [] : `${line.slice(1)}\n`)).join('')}`;
    const around = need(files[name], 'changes a file that does not exist', hunk).split(without('+'));
    need(around.length === 2, `fits ${around.length - 1} places instead of one`, hunk);
    files[name] = around.join(without('-'));
  }
}

function need(value, problem, code) {
  if (!value) throw new Error(`This block of the guide ${problem}:\n${code}`);
  return value;
}
