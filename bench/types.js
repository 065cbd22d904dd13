// The CPU time of type-checking 1,000 actions, with and without the file of `piko types`.
const { execFileSync } = require('node:child_process');
const { mkdirSync, mkdtempSync, renameSync, rmSync, symlinkSync, writeFileSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { dirname, join } = require('node:path');

const ROOT = join(__dirname, '..');
const CONTROLLERS = 100;
const ACTIONS = 10;
const ROUNDS = 5;

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

function projectFiles() {
  const action = (controller, index) => `
    @Params({ id: 'int' })
    do${index}Action({ id }: { id: number }) {
      return this.getUrl('site/c${(controller + 1) % CONTROLLERS}/do${index}', { id, page: 2 });
    }`;
  const controller = (index) => `
    import { Controller, Params } from 'piko-express';
    export default class extends Controller {${times(ACTIONS, (each) => action(index, each)).join('')}}`;
  const routes = times(CONTROLLERS, (c) => times(ACTIONS, (a) => `'/c${c}/${a}/:id': 'site/c${c}/do${a}'`)).flat();
  const compilerOptions = { strict: true, target: 'es2022', module: 'node16', skipLibCheck: true, noEmit: true };
  return [
    ['tsconfig.json', JSON.stringify({ compilerOptions })],
    [
      'piko.config.ts',
      `import { defineConfig, Module } from 'piko-express';
      export default defineConfig({ modules: { site: Module }, routes: { ${routes.join(',\n')} } });`,
    ],
    ...times(CONTROLLERS, (index) => [`modules/site/controllers/C${index}Controller.ts`, controller(index)]),
    ['cpu.js', "process.on('exit', () => console.log(JSON.stringify(process.cpuUsage())));"],
  ];
}

function writeProject(folder) {
  for (const [name, text] of projectFiles()) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(ROOT, join(folder, 'node_modules/piko-express'), 'junction');
  symlinkSync(join(ROOT, 'node_modules/tsx'), join(folder, 'node_modules/tsx'), 'junction');
}

function compareTypeChecks() {
  const folder = mkdtempSync(join(tmpdir(), 'piko-bench-'));
  const node = (...args) => execFileSync(process.execPath, args, { cwd: folder, encoding: 'utf8' });
  const check = () => {
    const { user, system } = JSON.parse(node('--require', './cpu.js', require.resolve('typescript/bin/tsc')));
    return (user + system) / 1e6;
  };
  try {
    writeProject(folder);
    node(join(ROOT, 'dist/tools/cli/bin.js'), 'types');
    const file = join(folder, 'piko-handlers.d.ts');
    const rounds = times(ROUNDS, () => {
      const typed = check();
      renameSync(file, `${file}.off`);
      const plain = check();
      renameSync(`${file}.off`, file);
      return { plain, typed, ratio: typed / plain };
    });
    const median = (name) => rounds.map((round) => round[name]).sort((a, b) => a - b)[ROUNDS >> 1];
    console.log(`\nType-checking ${CONTROLLERS * ACTIONS} actions, in CPU seconds (median of ${ROUNDS})`);
    console.log(`  without the file   ${median('plain').toFixed(2)}`);
    console.log(`  with the file      ${median('typed').toFixed(2)}   ${median('ratio').toFixed(2)} times`);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

module.exports = { compareTypeChecks };
