import { Sequelize } from 'sequelize';
import { DbRecord } from 'piko-express/db';

// Saves instants in a column that keeps no zone, on each database given, and prints what each way of reading gives.
const tableName = `piko_zone_${process.pid}`;
const schema = { id: 'int', at: 'datetime', day: 'date', note: 'string' };
class Moment extends DbRecord.define({ tableName, schema }) {}
class Keyed extends DbRecord.define({ tableName, schema, primaryKey: ['id', 'at'] }) {}

// The clocks of the Chatham Islands skip the second of these times.
const instants = ['2031-01-01T08:30:00.123Z', '2031-09-28T03:00:00.000Z'];
const asText = { dateStrings: true, typeCast: true };
const OPTIONS = {
  sqlite: [{}],
  postgres: [{}, { timezone: '+08:00' }, { timezone: 'America/New_York' }],
  mysql: [{}, { timezone: '+08:00' }, { timezone: '+08:00', dialectOptions: asText }],
};

async function readBack(db) {
  Moment.model(db).belongsTo(Moment.model(db), { as: 'self', foreignKey: 'id', constraints: false });
  for (const [index, at] of instants.entries())
    await Object.assign(new Moment(db), { id: index + 1, at: new Date(at), day: '2031-01-01' }).save();
  const plain = await Moment.findAll({ db, order: ['at'] });
  const joined = await Moment.findAll({ db, order: ['id'], include: 'self' });
  const ways = [plain, joined, joined.map(({ self }) => self)].map((records) => records.map(({ at }) => at));
  ways.push([...(await Moment.countBy('at', { db })).keys()].sort((one, other) => one - other));
  // A hook makes the finder read through instances.
  Keyed.model(db).afterFind(() => {});
  await Object.assign(await new Keyed(db).load({ id: 1, at: instants[0] }), { note: 'changed' }).save();
  const { note, at, day } = await new Moment(db).load(1);
  return { instants, ways, byKey: [note, at], day };
}

async function main() {
  const results = [];
  for (const url of process.argv.slice(2)) {
    const dialect = url.split(':')[0].replace('postgresql', 'postgres');
    for (const options of OPTIONS[dialect]) {
      const db = new Sequelize(url, { logging: false, ...structuredClone(options) });
      const type = { sqlite: 'DATETIME', postgres: 'TIMESTAMP', mysql: 'DATETIME(3)' }[dialect];
      await db.query(`CREATE TABLE ${tableName} (id INTEGER PRIMARY KEY, at ${type}, day DATE, note TEXT)`);
      try {
        results.push({ url, options, ...(await readBack(db)) });
      } finally {
        await db.query(`DROP TABLE ${tableName}`);
        await db.close();
      }
    }
  }
  console.log(JSON.stringify(results));
}

main();
