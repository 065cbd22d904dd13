import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { run } from '../../../src/tools/cli/run';
import { folderWith } from '../../support/files';

export const ROUTER = "const router = require('express').Router();\n";
export const ANSWER = '(req, res) => res.json({ ok: true })';

/** A folder of source files that the command works on, in this process. Nothing in it is run. */
export function sources(files) {
  const folder = folderWith({ 'package.json': '{}', ...files });
  const git = (...args) =>
    execFileSync('git', ['-c', 'user.name=test', '-c', 'user.email=test@example.com', ...args], { cwd: folder });
  const read = (file, encoding = 'utf8') => readFileSync(join(folder, file), encoding);
  const move = (...args) => run(['move', ...args], folder);
  const json = async (...args) => JSON.parse((await move(...args, '--json')).output);
  return {
    folder,
    read,
    move,
    json,
    git,
    write(file, text) {
      mkdirSync(dirname(join(folder, file)), { recursive: true });
      writeFileSync(join(folder, file), text);
    },
    commit() {
      git('init', '-q');
      git('add', '-A');
      git('commit', '-qm', 'All', '--no-gpg-sign');
    },
    /** Every file's bytes, by its path. */
    snapshot() {
      const paths = readdirSync(folder, { recursive: true, withFileTypes: true })
        .filter((entry) => entry.isFile())
        .map((entry) => relative(folder, join(entry.parentPath, entry.name)));
      return Object.fromEntries(
        paths.filter((path) => !/^\.git\b/.test(path)).map((path) => [path, read(path, 'latin1')]),
      );
    },
    async moveAndFinish() {
      await move('--all');
      return move('--finish', '--all');
    },
  };
}
