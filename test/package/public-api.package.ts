import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { Declarations, walk } from './support/declarations';
import { places } from './support/places';

const SNAPSHOT = join(__dirname, 'public-api.txt');
const UPDATE = 'UPDATE_API=1 npm run test:package -- public-api';

let api;
beforeAll(() => {
  api = new Declarations(places().unpacked);
});

it(`is as in public-api.txt; after a deliberate change, run: ${UPDATE}`, () => {
  const text = `The public API, from the built declarations. To update it: ${UPDATE}\n\n${api}`;
  if (process.env.UPDATE_API) writeFileSync(SNAPSHOT, text);
  expect(text).toBe(readFileSync(SNAPSHOT, 'utf8'));
});

it('has no `any`, written, implied or behind a name', () => {
  const found = [];
  for (const symbol of [...api.exported, ...api.referenced]) {
    const check = (node) => {
      const isType = ts.isTypeNode(node) && !ts.isTemplateLiteralTypeSpan(node);
      const isTyped = isType || ts.isParameter(node) || ts.isPropertyDeclaration(node);
      if (isTyped && api.checker.getTypeAtLocation(node).flags & ts.TypeFlags.Any) {
        found.push(`${symbol.name}: ${node.parent.getText()}`);
      }
    };
    for (const declaration of symbol.declarations) walk(declaration, check);
  }
  expect(found).toEqual([]);
});

it('has TSDoc, its own or inherited, on every export and member', () => {
  // TypeScript's own library has nothing to inherit for an error's name.
  const isErrorName = ({ name, declarations }) =>
    name === 'name' && /(Error|Exception)$/.test(declarations[0].parent.name?.text);
  const isBare = (symbol) => symbol.getDocumentationComment(api.checker).length === 0 && !isErrorName(symbol);
  const bare = api.exported.flatMap((symbol) => [
    ...(isBare(symbol) ? [symbol.name] : []),
    ...api
      .membersOf(symbol)
      .filter(isBare)
      .map(({ name, declarations }) => `${(declarations[0].parent.name ?? symbol.declarations[0].name).text}.${name}`),
  ]);
  expect([...new Set(bare)]).toEqual([]);
});
