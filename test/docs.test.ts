import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import ts from 'typescript';

const ROOT = join(__dirname, '..');
const PAGES = [...readdirSync(ROOT), ...readdirSync(join(ROOT, 'docs')).map((name) => `docs/${name}`)].filter((name) =>
  name.endsWith('.md'),
);

const FENCE = /^ *(`{3,})(\w*).*\n([^]*?)^ *\1$/gm;
const LINK = /\]\(<?([^\s)>]+)|^\[[^\]]+\]: +(\S+)|\b(?:src|href)="([^"]+)"/gm;
const EXTENSIONS = { ts: 'ts', typescript: 'ts', js: 'js', javascript: 'js', mjs: 'js', cjs: 'js' };

const read = (file) => readFileSync(file, 'utf8').replaceAll('\r\n', '\n');
const proseOf = (file) => read(file).replace(FENCE, '');

function blocksOf(page) {
  const text = read(join(ROOT, page));
  return [...text.matchAll(FENCE)].flatMap(({ 2: language, 3: code, index }) => {
    if (!EXTENSIONS[language]) return [];
    const line = text.slice(0, index).split('\n').length;
    // Padded, so that an error has the line number that it has in the page.
    return { page, line, file: join(ROOT, `${page}.${line}.${EXTENSIONS[language]}`), code: '\n'.repeat(line) + code };
  });
}

/** The anchors that GitHub gives to a page's headings. */
function anchorsOf(file) {
  const anchors = [];
  for (const [, heading] of proseOf(file).matchAll(/^#+ +(.*)/gm)) {
    const slug = heading
      .toLowerCase()
      .replace(/\]\([^)]*\)|[^\p{L}\p{N}_ -]/gu, '')
      .replaceAll(' ', '-');
    let anchor = slug;
    for (let repeat = 1; anchors.includes(anchor); repeat++) anchor = `${slug}-${repeat}`;
    anchors.push(anchor);
  }
  return anchors;
}

function leadsSomewhere(link, from) {
  const [path, anchor] = link.split('#').map(decodeURIComponent);
  const target = path ? join(dirname(from), path) : from;
  return existsSync(target) && (!anchor || !target.endsWith('.md') || anchorsOf(target).includes(anchor));
}

describe('code blocks', () => {
  const blocks = PAGES.flatMap(blocksOf);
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
  const file = join(ROOT, page);
  const prose = proseOf(file).replace(/(`+).+?\1/g, 'code');
  const links = [...prose.matchAll(LINK)].map((match) => match.slice(1).find(Boolean));
  expect(links.filter((link) => !/^[a-z]+:/.test(link) && !leadsSomewhere(link, file))).toEqual([]);
});
