import { cpSync, mkdirSync, mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { places } from './places';
import { ROOT, run } from './shell';

export const INSTALL_TIMEOUT = 900_000;

/** The version that the checkout has, which is therefore in npm's cache. */
function pinned(name) {
  const manifest = JSON.parse(readFileSync(join(ROOT, 'node_modules', name, 'package.json'), 'utf8'));
  return `${manifest.name}@${manifest.version}`;
}

/**
 * A user's project, outside the checkout. It grows in three stages, each the `beforeAll` of a group of tests, which
 * is far quicker than a project for each: npm builds a git dependency anew for every one.
 */
export class Project {
  folder = mkdtempSync(join(places().work, 'project-'));

  constructor(private source) {
    writeFileSync(join(this.folder, 'package.json'), '{ "private": true }');
  }

  installWithExpress4 = () => this.#install([this.source, pinned('express4')]);

  installWithSequelize5 = () => this.#install([this.source, pinned('express4'), 'sequelize@5.22.5']);

  // Later versions of Vite need more than the oldest Node that the library supports.
  installWithTestRunners = () =>
    this.#install([
      this.source,
      ...['express', 'jest', 'ts-jest', 'typescript', 'tsx', 'supertest'].map(pinned),
      ...['@types/express', '@types/node', '@types/supertest'].map(pinned),
      'vitest@3.2.4',
      'vite@6.3.5',
    ]);

  installForMoving = () =>
    this.#install([
      this.source,
      ...['express', 'ejs', 'typescript', 'tsx', '@types/express', '@types/node'].map(pinned),
      // express-generator, and what its app needs.
      ...['express-generator@4.16.1', 'cookie-parser@1', 'http-errors@2', 'morgan@1'],
    ]);

  moveToExpress5WithTypes = () => this.#install(['express', '@types/express', '@types/node'].map(pinned));

  addToolsAndSequelize = () =>
    this.#install(['typescript', 'tsx', 'esbuild', 'jest', 'supertest', 'sequelize'].map(pinned));

  /** A new folder in the project, with copies of these folders of test/package in it, and then these files. */
  app(fixtures, files = {}) {
    const app = mkdtempSync(join(this.folder, 'app-'));
    for (const fixture of fixtures) cpSync(join(__dirname, '..', fixture), app, { recursive: true });
    for (const [name, content] of Object.entries(files)) {
      mkdirSync(dirname(join(app, name)), { recursive: true });
      writeFileSync(join(app, name), typeof content === 'string' ? content : JSON.stringify(content));
    }
    return app;
  }

  async #install(packages) {
    await run(this.folder, ['npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', ...packages]);
  }
}

/** A strict tsconfig.json. */
export function tsconfig(options = {}) {
  const defaults = { strict: true, target: 'es2022', module: 'nodenext', types: ['node'], skipLibCheck: true };
  return { compilerOptions: { ...defaults, ...options } };
}
