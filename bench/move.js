// The CPU time of `piko move` and of `piko move --finish` for 1,000 routes.
const { spawnSync } = require('node:child_process');
const { mkdirSync, mkdtempSync, rmSync, writeFileSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { dirname, join } = require('node:path');

const BIN = join(__dirname, '../dist/tools/cli/bin.js');
const ROUTES = 1000;
const PRINT_CPU = 'data:text/javascript,process.on("exit",()=>console.error(JSON.stringify(process.cpuUsage())))';

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

const handler = (index) => `async (req, res) => {
  const item = cache.get(req.params.id) ?? (await db.find(${index}, req.params.id));
  if (!item) return res.status(404).json({ error: 'Not found' });
  res.json({ item });
}`;

/** A routes file, with its handlers in it or in a file of their own. */
function filesOf(name, count, isInline) {
  const head = "const db = require('../db');\nconst cache = new Map();\n";
  const route = (index) => `router.get('/item${index}/:id', ${isInline ? handler(index) : `items.show${index}`});\n`;
  const routes = `const router = require('express').Router();\n${times(count, route).join('')}module.exports = router;\n`;
  if (isInline) return [[`routes/${name}.js`, head + routes]];
  const handlers = times(count, (index) => `const show${index} = ${handler(index)};\n`).join('');
  const names = times(count, (index) => `  show${index},\n`).join('');
  return [
    [`routes/${name}.js`, `const items = require('../handlers/${name}');\n${routes}`],
    [`handlers/${name}.js`, `${head}${handlers}module.exports = {\n${names}};\n`],
  ];
}

function cpuSeconds(folder, ...args) {
  const script = [BIN, 'move', '--all', '--json', ...args];
  const options = { cwd: folder, encoding: 'utf8', maxBuffer: 2 ** 26 };
  const { stdout, stderr } = spawnSync(process.execPath, ['--import', PRINT_CPU, ...script], options);
  const done = JSON.parse(stdout || '{ "routes": [] }').routes.filter(({ outcome }) =>
    /rewritten|finished/.test(outcome),
  );
  if (done.length !== ROUTES) throw new Error(`Only ${done.length} routes were done. ${stderr}`);
  const { user, system } = JSON.parse(stderr);
  return ((user + system) / 1e6).toFixed(1).padStart(8);
}

function measure(fileCount, isInline) {
  const folder = mkdtempSync(join(tmpdir(), 'piko-bench-'));
  const files = times(fileCount, (index) => filesOf(`shop${index}`, ROUTES / fileCount, isInline)).flat();
  try {
    for (const [name, text] of [['db.js', 'exports.find = async () => null;\n'], ...files]) {
      mkdirSync(dirname(join(folder, name)), { recursive: true });
      writeFileSync(join(folder, name), text);
    }
    return cpuSeconds(folder) + cpuSeconds(folder, '--finish');
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

function measureMoves() {
  console.log(`\n${`Moving ${ROUTES} routes, in CPU seconds`.padEnd(36)}    move  finish`);
  for (const isInline of [true, false]) {
    for (const fileCount of [1, 100]) {
      const name = `${isInline ? 'inline' : 'imported'} handlers, ${fileCount} ${fileCount === 1 ? 'file' : 'files'}`;
      console.log(`  ${name.padEnd(34)}${measure(fileCount, isInline)}`);
    }
  }
}

module.exports = { measureMoves };
