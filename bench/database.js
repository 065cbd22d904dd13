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

/** A connection whose tables are in a PostgreSQL schema of their own, which goes when the process is stopped. */
async function temporarySchema(url) {
  const schema = `piko_bench_${process.pid}`;
  const db = new Sequelize(url, { logging: false, dialectOptions: { options: `-c search_path=${schema}` } });
  await db.query(`CREATE SCHEMA ${schema}`);
  process.on('SIGTERM', () => db.query(`DROP SCHEMA ${schema} CASCADE`).finally(() => process.exit()));
  return db;
}

module.exports = { temporaryDatabase, temporarySchema };
