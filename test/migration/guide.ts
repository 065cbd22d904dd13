import { readFileSync } from 'node:fs';
import { join } from 'node:path';

const FILE_NAME = /^(?:\/\/|<%#|#) ([\w./]+\.\w+)(?: -%>)?\n/;

/**
 * The sections of the guide that hold code, each with the app's `files` after it and the `commands` that it shows.
 * A block is a whole file that its first line names, a diff whose hunks start with `@@ path @@`, or a console session.
 */
export function readSteps(markdown = readFileSync(join(__dirname, '../../docs/migrating.md'), 'utf8')) {
  const files = {};
  return markdown.split(/^## /m).flatMap((section) => {
    const blocks = [...section.matchAll(/^```(\w*)\n(.*?)^```$/gms)];
    const commands = [];
    for (const [, language, code] of blocks) {
      if (language === 'console') commands.push(parseCommand(code));
      else if (language === 'diff') applyDiff(files, code);
      else files[need(FILE_NAME.exec(code), 'names no file', code)[1]] = code;
    }
    return blocks.length > 0 ? { title: section.split('\n')[0], files: { ...files }, commands } : [];
  });
}

function parseCommand(code) {
  const [, args, output] = need(/^\$ npx piko (.*?)\n(.*)$/s.exec(code), 'is not a piko command', code);
  return { args: args.split(' '), output };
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
