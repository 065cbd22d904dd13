const assert = require('node:assert/strict');
const { start } = require('./process');
const { interleave, report, ROUNDS } = require('./statistics');

const OPERATIONS = { load: 'load by key', insert: 'insert', update: 'update', findAll: 'findAll of 1,000 rows' };

async function compareRecords() {
  const workers = {
    Sequelize: await start('records-worker.js'),
    DbRecord: await start('records-worker.js', { records: true }),
  };
  try {
    assert.equal(workers.DbRecord.rows, workers.Sequelize.rows);
    for (const [operation, title] of Object.entries(OPERATIONS)) {
      const measure = (worker) => worker.ask(operation);
      await interleave(workers, 3, measure);
      report(`SQLite: ${title}`, 'calls/CPU s', await interleave(workers, ROUNDS, measure));
    }
  } finally {
    await Promise.all(Object.values(workers).map((worker) => worker.stop()));
  }
}

module.exports = { compareRecords };
