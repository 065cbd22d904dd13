import { join } from 'node:path';
import ts from 'typescript';
import { project } from '../cli/project';
import { caseName, controllerOf } from './rewriting-app';

const ROOT = join(__dirname, '../../..');
const TYPES = `import type { NextFunction, Request, RequestHandler, Response } from 'express';
export interface AuthRequest extends Request { user?: { name: string } }
type Plain = (req: Request, res: Response, next: NextFunction) => Promise<unknown>;
export const plain = (fn: Plain): RequestHandler => (req, res, next) => fn(req, res, next).catch(next);
export const signedIn = (fn: (req: AuthRequest, res: Response, next: NextFunction) => Promise<unknown>): RequestHandler =>
  (req, res, next) => fn(req, res, next).catch(next);
export const generic = <P>(fn: (req: Request<P>, res: Response, next: NextFunction) => Promise<unknown>): RequestHandler<P> =>
  (req, res, next) => fn(req, res, next).catch(next);
`;
const ID = 'res.json([req.params.id.toUpperCase()]);';
const LATER = 'setImmediate(() => res.json([req.params.id.toUpperCase()]));';
const get = (handler) => `router.get('/:id', ${handler});`;

// Each row is a file's code, and what its controller must have.
const CASES = [
  [get(`(req, res) => { ${ID} }`), 'const req = this.req as Request<{ id: string }>;'],
  [get(`(req, res) => { ${LATER} }`), 'as RequestHandler<{ id: string }>'],
  [get('(req: Request, res: Response) => { res.json([req.path]); }'), 'const { req } = this;'],
  [get('(_req: Request, res: Response): void => { res.status(201).json([]); }'), 'return this.jsonResponse([], 201);'],
  [get('(req: AuthRequest, res: Response) => { res.json([req.user?.name]); }'), 'this.req as AuthRequest;'],
  [get('(req: AuthRequest, res) => { setImmediate(() => res.json([req.user?.name])); }'), 'this.express('],
  [
    get('(req: Request & { pet?: string }, res: Response) => { res.json([req.pet]); }'),
    'this.req as Request & { pet?: string };',
  ],
  [
    get('(req: Request<{}, {}, { n: number }>, res: Response) => { res.json([req.body.n]); }'),
    'this.req as Request<{}, {}, { n: number }>;',
  ],
  [
    `interface Params { id: string }\n${get(`(req: Request<Params>, res: Response) => { ${ID} }`)}`,
    'as unknown as Request<Params>;',
  ],
  [
    `const view: RequestHandler<{ id: string }> = (req, res) => { ${ID} };\n${get('view')}`,
    'this.req as Request<{ id: string }>;',
  ],
  [
    `const view: RequestHandler<{ id: string }> = (req, res) => { ${LATER} };\n${get('view')}`,
    'as RequestHandler<{ id: string }>',
  ],
  [
    `type Own = RequestHandler<{ id: string }>;\nconst view: Own = (req, res) => { ${ID} };\n${get('view')}`,
    'Parameters<Own>[0]',
  ],
  [
    `const all: Record<'view', RequestHandler<{ id: string }>> = { view: (req, res) => { ${ID} } };\n${get('all.view')}`,
    'this.express(all.view)',
  ],
  [
    "router.post<{ id: string }, unknown, { tags: string[] }>('/:id', (req, res) => { res.json(req.body.tags.map((tag) => tag + req.params.id)); });",
    'this.req as Request<',
  ],
  [get('plain(async (req, res) => res.json([req.path]))'), 'return [req.path];'],
  [get('signedIn(async (req, res) => res.json([req.user?.name]))'), 'this.express(signedIn('],
  [get(`generic<{ id: string }>(async (req, res) => { ${ID} })`), 'this.express(generic<'],
  [
    `enum Kind { Cat }\ninterface Pet { kind: Kind }\nconst pets: Pet[] = [];\nlet last: Pet | undefined;\n${get('(_req, res) => { last = { kind: Kind.Cat }; const pet: Pet = last; res.json([pets.push(pet)]); }')}`,
    'last.value = ',
  ],
  [
    get('(req: Request, res: Response) => { const query: typeof req.query = {}; res.json([query]); }'),
    'const { req } = this;',
  ],
  [get('function (this: void, req: Request, res: Response) { res.json([req.path]); }'), 'this.express('],
  [
    get(
      'async (req: Request, res: Response, next: NextFunction) => { try { res.json([req.path]); } catch (error) { next(error); } }',
    ),
    'return [req.path];',
  ],
];

function fileOf(code) {
  const used = (...names) =>
    names.filter((name) => new RegExp(`\\b${name.replace('type ', '')}\\b`).test(code)).join(', ');
  const own = used('type AuthRequest', 'plain', 'signedIn', 'generic');
  return [
    `import { ${['Router', used('type NextFunction', 'type Request', 'type RequestHandler', 'type Response')].filter(Boolean).join(', ')} } from 'express';`,
    own && `import { ${own} } from '../types.js';`,
    `const router = Router();\n${code}\nexport default router;\n`,
  ].join('\n');
}

const app = project(
  {
    'package.json': '{ "type": "module" }',
    'types.ts': TYPES,
    ...Object.fromEntries(CASES.map(([code], at) => [`routes/${caseName(at)}.ts`, fileOf(code)])),
  },
  { withTsx: false },
);
const OPTIONS = {
  ...{ strict: true, noUnusedLocals: true, noUnusedParameters: true, noUncheckedIndexedAccess: true },
  ...{ verbatimModuleSyntax: true, module: ts.ModuleKind.NodeNext, target: ts.ScriptTarget.ES2022 },
  ...{ skipLibCheck: true, types: ['node'], typeRoots: [join(ROOT, 'node_modules/@types')] },
  paths: {
    'piko-express': [join(ROOT, 'src/index.ts')],
    express: [join(ROOT, 'node_modules/@types/express/index.d.ts')],
  },
};
const libraryFiles = new Map();

/** The compiler's errors in the project's own files. The library's files are parsed once. */
function errors() {
  const files = ts.sys.readDirectory(app.folder, ['.ts'], ['node_modules']);
  const host = ts.createCompilerHost(OPTIONS);
  const { getSourceFile } = host;
  host.getSourceFile = (name, ...rest) => {
    if (files.includes(name) || !libraryFiles.has(name)) libraryFiles.set(name, getSourceFile(name, ...rest));
    return libraryFiles.get(name);
  };
  const program = ts.createProgram(files, OPTIONS, host);
  return files
    .flatMap((name) => program.getSemanticDiagnostics(program.getSourceFile(name)))
    .map(({ file, messageText }) => `${ts.flattenDiagnosticMessageText(messageText, '\n')}\n${file.text}`);
}

async function move(...flags) {
  const { stdout, stderr } = await app.piko('move', '--all', '--json', ...flags);
  expect(stderr).toBe('');
  return JSON.parse(stdout).routes;
}

it('TypeScript that compiled still compiles after the move and after --finish', async () => {
  expect(errors()).toEqual([]);
  const routes = await move();
  expect(errors()).toEqual([]);
  expect(routes.filter(({ outcome }) => outcome === 'left')).toEqual([]);
  expect(routes.map((route) => controllerOf(app, route, 'ts'))).toEqual(
    CASES.map(([, code]) => expect.stringContaining(code)),
  );
  await move('--finish');
  expect(errors()).toEqual([]);
}, 180_000);
