import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';

// A folder of src/ imports only from the rows below its own.
const layers = [
  ['cli'],
  ['testing'],
  ['rest'],
  ['user', 'i18n', 'db'],
  ['migration'],
  ['express'],
  ['app'],
  ['boot'],
  ['controller'],
  ['dispatch'],
  ['view', 'model'],
  ['router'],
  ['http'],
  ['core'],
];

// Their signatures name the application, as Module.getApplication() does.
const mayNameApplication = ['boot', 'controller'];

const importDirection = layers.flatMap((row, depth) =>
  row.map((folder) => {
    const allowed = layers.slice(depth + 1).flat();
    const message = `src/${folder} may import only from: ${allowed.join(', ') || 'itself'}.`;
    const patterns = [{ regex: `^(piko-express|\\.\\./(?!(${[...allowed, 'app', 'boot'].join('|')})/))`, message }];
    if (!allowed.includes('app')) {
      patterns.push({ regex: '^\\.\\./app/', message, allowTypeImports: mayNameApplication.includes(folder) });
    }
    if (!allowed.includes('boot')) patterns.push({ regex: '^\\.\\./boot/', message });
    else if (folder !== 'app')
      patterns.push({ regex: '/engine$', importNames: ['engineOf'], message: 'Use internalsOf.' });
    return { files: [`src/${folder}/**`], rules: { 'no-restricted-imports': ['error', { patterns }] } };
  }),
);

export default defineConfig(
  { ignores: ['dist', 'coverage', '**/node_modules'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    rules: {
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
      // Plain JavaScript files are CommonJS, and the source defers its heavy dependencies with require().
      '@typescript-eslint/no-require-imports': 'off',
    },
  },
  {
    files: ['src/**/*.ts'],
    extends: [tseslint.configs.recommendedTypeCheckedOnly],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      // An async function turns a throw into a rejection, which is reason enough for it.
      '@typescript-eslint/require-await': 'off',
    },
  },
  { files: ['test/**'], languageOptions: { globals: globals.jest } },
  importDirection,
  {
    files: ['src/index.ts'],
    rules: {
      'no-restricted-imports': [
        'error',
        {
          patterns: [{ regex: '^\\./(cli|testing|rest|user|i18n|db)\\b', message: 'The main entry loads no add-on.' }],
        },
      ],
    },
  },
);
