import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';

// A folder of src/ imports only from the rows below its own.
const layers = [
  ['tools/cli'],
  ['tools/move'],
  ['tools/source'],
  ['tools/testing'],
  ['tools/compare'],
  ['tools/report'],
  ['rest'],
  ['user', 'i18n', 'db'],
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
    const forbidden = layers.flat().filter((other) => other !== folder && !allowed.includes(other));
    const patterns = forbidden.map((other) => ({
      regex: `^(\\.\\./)+(tools/)?${other.replace('tools/', '')}(/|$)`,
      message,
      allowTypeImports: other === 'app' && mayNameApplication.includes(folder),
    }));
    patterns.push({ regex: '^piko-express', message });
    if (folder !== 'app') patterns.push({ regex: '/engine$', importNames: ['engineOf'], message: 'Use internalsOf.' });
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
    // These two list all that the library keeps for a request, so they name types of every folder.
    files: ['src/core/request-state.ts', 'src/core/scope.ts'],
    rules: { 'no-restricted-imports': ['error', { patterns: [{ regex: '^\\.\\./', allowTypeImports: true }] }] },
  },
  {
    files: ['src/index.ts'],
    rules: {
      'no-restricted-imports': [
        'error',
        {
          patterns: [
            { regex: '^\\./(tools|rest|user|i18n|db)\\b', message: 'The main entry loads no tool and no add-on.' },
          ],
        },
      ],
    },
  },
);
