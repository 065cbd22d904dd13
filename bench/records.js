const assert = require('node:assert/strict');
const { start } = require('./process');
const { acrossProcesses, rates, report } = require('./statistics');

const OPERATIONS = {
  load: { title: 'load by key', slice: 100 },
  insert: { title: 'insert', slice: 100 },
  update: { title: 'update', slice: 100 },
  findAll: { title: 'findAll of 1,000 rows', slice: 2 },
};

async function measure(operation, slice) {
  const workers = {
    Sequelize: await start('records-worker.js'),
    defined: await start('records-worker.js', { records: 'defined' }),
    wrapped: await start('records-worker.js', { records: 'wrapped' }),
  };
  try {
    for (const { rows } of Object.values(workers)) assert.equal(rows, workers.Sequelize.rows);
    return await rates(workers, slice, (worker, count) => worker.ask(operation, count));
  } finally {
    await Promise.all(Object.values(workers).map((worker) => worker.stop()));
  }
}

async function compareRecords() {
  for (const [operation, { title, slice }] of Object.entries(OPERATIONS)) {
    report(`SQLite: ${title}`, 'calls/CPU s', await acrossProcesses(() => measure(operation, slice)));
  }
}

module.exports = { compareRecords };
