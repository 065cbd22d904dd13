import { join } from 'node:path';
import ts from 'typescript';
import { deadLinksOf, FENCE, pagesIn, read } from './support/markdown';

const ROOT = join(__dirname, '..');
const PAGES = pagesIn(ROOT);
const EXTENSIONS = { ts: 'ts', typescript: 'ts', js: 'js', javascript: 'js', mjs: 'js', cjs: 'js' };

function blocksOf(page) {
  const text = read(join(ROOT, page));
  return [...text.matchAll(FENCE)].flatMap(({ 2: language, 3: code, index }) => {
    if (!EXTENSIONS[language]) return [];
    const line = text.slice(0, index).split('\n').length;
    // Padded, so that an error has the line number that it has in the page.
    return { page, line, file: join(ROOT, `${page}.${line}.${EXTENSIONS[language]}`), code: '\n'.repeat(line) + code };
  });
}

describe('code blocks', () => {
  // The tutorial's files import each other. Its package test compiles them as a project.
  const blocks = PAGES.filter((page) => page !== 'docs/tutorial.md').flatMap(blocksOf);
  let host, program;

  beforeAll(() => {
    const { config } = ts.readConfigFile(join(ROOT, 'tsconfig.json'), ts.sys.readFile);
    const options = {
      ...ts.parseJsonConfigFileContent(config, ts.sys, ROOT).options,
      // A reader's project is strict and no more, and may be CommonJS or ESM.
      noUncheckedIndexedAccess: false,
      module: ts.ModuleKind.Preserve,
      moduleDetection: ts.ModuleDetectionKind.Force,
      allowJs: true,
    };
    const sources = new Map(blocks.map(({ file, code }) => [file, code]));
    host = ts.createCompilerHost(options);
    host.readFile = (file) => sources.get(file) ?? ts.sys.readFile(file);
    host.jsDocParsingMode = ts.JSDocParsingMode.ParseForTypeErrors;
    program = ts.createProgram([...sources.keys()], options, host);
  }, 180_000);

  // JavaScript is parsed, and its types are not checked.
  it.each(blocks.map((block) => [`${block.page}:${block.line}`, block]))('%s compiles', (_place, { file, code }) => {
    const source = program.getSourceFile(file);
    expect(source.text).toBe(code);
    const errors = [...program.getSyntacticDiagnostics(source), ...program.getSemanticDiagnostics(source)];
    expect(ts.formatDiagnostics(errors, host)).toBe('');
  });
});

it.each(PAGES)('the relative links and anchors of %s resolve', (page) => {
  expect(deadLinksOf(join(ROOT, page))).toEqual([]);
});
