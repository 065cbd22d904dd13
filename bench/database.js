const { mkdtempSync, rmSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { Sequelize } = require('sequelize');

/** A SQLite file that goes when the process ends. */
function temporaryDatabase() {
  const folder = mkdtempSync(join(tmpdir(), 'piko-bench-'));
  process.on('exit', () => rmSync(folder, { recursive: true }));
  process.on('SIGTERM', () => process.exit());
  return new Sequelize({ dialect: 'sqlite', storage: join(folder, 'bench.sqlite'), logging: false });
}

module.exports = { temporaryDatabase };
