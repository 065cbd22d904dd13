import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';

// A folder of src/ imports only from the rows below its own.
const layers = [
  ['cli'],
  ['rest'],
  ['user', 'i18n', 'db'],
  ['express'],
  ['app'],
  ['view', 'model'],
  ['router'],
  ['http'],
  ['core'],
];

const importDirection = layers.flatMap((row, depth) =>
  row.map((folder) => {
    const allowed = layers.slice(depth + 1).flat();
    const pattern = {
      regex: `^(piko-express|\\.\\./(?!(${allowed.join('|')})/))`,
      message: `src/${folder} may import only from: ${allowed.join(', ') || 'itself'}.`,
    };
    return { files: [`src/${folder}/**`], rules: { 'no-restricted-imports': ['error', { patterns: [pattern] }] } };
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
        { patterns: [{ regex: '^\\./(cli|rest|user|i18n|db)\\b', message: 'The main entry loads no add-on.' }] },
      ],
    },
  },
);
