import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { manifestOf } from '../../core/module-system';
import type { Dialect } from './dialect';
import { isInstalled } from './project-setup';

/** A project's test runner, and what it lacks to run a test in the project's dialect. */
export interface TestRunner {
  readonly name: 'vitest' | 'jest' | 'node:test';
  /** Runs the file that is named after it. */
  readonly command: string;
  readonly needs: string[];
  readonly files?: [path: string, content: string][];
  readonly advice?: string[];
}

export function testRunnerOf(dialect: Dialect, folder: string): TestRunner {
  const { scripts, dependencies, devDependencies } = manifestOf(folder);
  const listed = { ...dependencies, ...devDependencies };
  const name =
    /\b(vitest|jest)\b|--test(?!\S)/.exec(scripts?.test ?? '')?.[0] ??
    ['vitest', 'jest'].find((each) => each in listed);
  if (name === 'vitest') return { name, command: 'npx vitest run', needs: [] };
  if (name === 'jest') return jest(dialect, folder);
  return dialect.isTypeScript
    ? { name: 'node:test', command: 'node --import tsx --test', needs: ['tsx'] }
    : { name: 'node:test', command: 'node --test', needs: [] };
}

function jest({ isEsm, isTypeScript, extension }: Dialect, folder: string): TestRunner {
  const command = isEsm ? 'node --experimental-vm-modules node_modules/jest/bin/jest.js' : 'npx jest';
  const runner: TestRunner = { name: 'jest', command, needs: [] };
  const { jest: inManifest, babel, type } = manifestOf(folder);
  const names = readdirSync(folder);
  const hasBabel = babel !== undefined || names.some((name) => /^(babel\.config\.|\.babelrc)/.test(name));
  if (isEsm && extension === '.js' && type !== 'module' && !hasBabel)
    return { ...runner, advice: ['Set "type": "module" in package.json. Without it, Jest does not accept import.'] };
  if (!isTypeScript) return runner;

  const file = names.find((name) => name.startsWith('jest.config.'));
  const config = file ? readFileSync(join(folder, file), 'utf8') : JSON.stringify(inManifest ?? {});
  // `jest --init` writes every option as a comment.
  const sets = (option: RegExp): boolean => option.test(config.replace(/^\s*\/\/.*/gm, ''));
  const transforms = sets(/preset|\btransform\b/i) || (hasBabel && isInstalled('@babel/preset-typescript', folder));
  const tsJest = ['ts-jest', { ...(isEsm && { useESM: true }), tsconfig: { isolatedModules: true } }];
  const missing = {
    ...(!transforms && { transform: { '\\.ts$': tsJest, '\\.js$': 'babel-jest' } }),
    ...(isEsm && !sets(/extensionsToTreatAsEsm|-esm\b|EsmPreset/) && { extensionsToTreatAsEsm: ['.ts'] }),
    ...(isEsm && !sets(/moduleNameMapper|resolver/) && { moduleNameMapper: { '^(\\.{1,2}/.*)\\.js$': '$1' } }),
  };
  const lines = Object.entries(missing)
    .map(([key, value]) => `  "${key}": ${JSON.stringify(value)}`)
    .join(',\n');
  if (!lines) return runner;
  const needs = transforms ? [] : ['ts-jest'];
  return !file && !inManifest
    ? { ...runner, needs, files: [[join(folder, 'jest.config.json'), `{\n${lines}\n}\n`]] }
    : { ...runner, needs, advice: [`Add this to Jest's configuration in ${file ?? 'package.json'}:\n${lines}`] };
}
