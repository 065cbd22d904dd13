import { DataTypes, Sequelize } from 'sequelize';
import { DbRecord } from 'piko-express/db';

// Saves an instant in a column that keeps no zone, on each database given, and prints what each way of reading gives.
async function main() {
  const tableName = `piko_zone_${process.pid}`;
  class Moment extends DbRecord.define({ tableName, schema: { id: 'int', at: 'datetime', day: 'date' } }) {}
  for (const url of process.argv.slice(2)) {
    const db = new Sequelize(url, { logging: false });
    const onPostgres = db.getDialect() === 'postgres';
    const model = db.define('Own', { at: DataTypes.DATE, day: DataTypes.DATEONLY }, { tableName, timestamps: false });
    Moment.model(db).belongsTo(Moment.model(db), { as: 'self', foreignKey: 'id', constraints: false });
    await db.query(
      `CREATE TABLE ${tableName} (id INTEGER PRIMARY KEY, at ${onPostgres ? 'TIMESTAMP' : 'DATETIME'}, day DATE)`,
    );
    try {
      await Object.assign(new Moment(db), { id: 1, at: new Date('2031-01-01T08:30:00Z'), day: '2031-01-01' }).save();
      const found = [model.findByPk(1), Moment.findByPk(1, { db }), Moment.findByPk(1, { db, include: 'self' })];
      const ways = (await Promise.all(found)).map(({ at, day }) => ({ at, day }));
      // The step that docs/database.md gives.
      if (onPostgres) await db.query(`ALTER TABLE ${tableName} ALTER COLUMN at TYPE timestamptz`);
      console.log(JSON.stringify({ ways, kept: await new Moment(db).load(1) }));
    } finally {
      await model.drop();
      await db.close();
    }
  }
}

main();
