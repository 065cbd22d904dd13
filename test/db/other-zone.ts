import { Sequelize } from 'sequelize';
import { DbRecord } from 'piko-express/db';

// Saves an instant in a column that keeps no zone, on each database given, and prints what comes back.
async function main() {
  class Moment extends DbRecord.define({
    tableName: `piko_zone_${process.pid}`,
    schema: { id: 'int', at: 'datetime' },
  }) {}
  for (const url of process.argv.slice(2)) {
    const db = new Sequelize(url, { logging: false });
    await db.query(
      `CREATE TABLE ${Moment.tableName} (id INTEGER PRIMARY KEY, at ${db.getDialect() === 'postgres' ? 'TIMESTAMP' : 'DATETIME'})`,
    );
    try {
      await Object.assign(new Moment(db), { id: 1, at: new Date('2031-01-01T08:30:00Z') }).save();
      console.log((await new Moment(db).load(1)).at.toISOString());
    } finally {
      await Moment.model(db).drop();
      await db.close();
    }
  }
}

main();
