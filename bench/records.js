const assert = require('node:assert/strict');
const { withProcesses } = require('./process');
const { compareInSets, rates } = require('./statistics');

const OPERATIONS = { load: 'load by key', insert: 'insert', update: 'update', findAll: 'findAll of 1,000 rows' };

function measure(contenders, warmUpCount) {
  return withProcesses(contenders, async (workers) => {
    for (const { rows } of Object.values(workers)) assert.equal(rows, workers.Sequelize.rows);
    for (const worker of Object.values(workers)) worker.progress = () => worker.ask('progress');
    await Promise.all(Object.values(workers).map((worker) => worker.ask('begin')));
    return rates(workers, { warmUpCount });
  });
}

async function compareRecords() {
  for (const [operation, title] of Object.entries(OPERATIONS)) {
    const worker = (records) => ({ file: 'records-worker.js', operation, records });
    const contenders = { Sequelize: worker(), defined: worker('defined'), wrapped: worker('wrapped') };
    // One `findAll` does the work of many calls.
    const warmUpCount = operation === 'findAll' ? 100 : 8000;
    await compareInSets(`SQLite: ${title}`, 'calls/CPU s', contenders, (all) => measure(all, warmUpCount));
  }
}

module.exports = { compareRecords };
