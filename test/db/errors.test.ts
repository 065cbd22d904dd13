import { DataTypes } from 'sequelize';
import { Column, DbRecord, PersistenceException, Table } from 'piko-express/db';
import { coded, onEachDatabase, saved } from '../support/databases';

onEachDatabase(({ db, table }) => {
  const tableName = table('member');
  @Table({ name: tableName })
  class Member extends DbRecord {
    @Column({ primaryKey: true }) id = null;
    @Column({ name: 'email_address' }) email = '';
    @Column() name = '';
    @Column({ type: 'int' }) sponsorId = null;
  }

  beforeAll(async () => {
    await db.getQueryInterface().createTable(tableName, {
      id: { type: DataTypes.INTEGER, primaryKey: true, autoIncrement: true },
      email_address: DataTypes.STRING(100),
      name: { type: DataTypes.STRING, allowNull: false },
      sponsorId: { type: DataTypes.INTEGER, references: { model: tableName, key: 'id' } },
    });
    await db.getQueryInterface().addIndex(tableName, ['email_address'], { unique: true, name: `${tableName}_once` });
    await saved(new Member(db), { email: 'taken' });
  });

  it.each([
    [{ email: 'taken' }, 'E_UNIQUE_VIOLATION', 'email'],
    [{ name: null }, 'E_NOT_NULL_VIOLATION', 'name'],
    [{ name: 'a\0b' }, 'E_INVALID_VALUE', 'name'],
    [{ name: '\uD800' }, 'E_INVALID_VALUE', 'name'],
    [{ sponsorId: 'abc' }, 'E_INVALID_VALUE', 'sponsorId'],
  ])('names the field at fault in %j, writes nothing, and can save again', async (wrong, code, field) => {
    const good = { email: 'free', name: 'Ada', sponsorId: null };
    const member = new Member(db);
    for (const rows of [1, 2]) {
      const error = await Object.assign(member, good, { name: 'Half' }, wrong)
        .save()
        .catch((thrown) => thrown);
      expect(error).toBeInstanceOf(PersistenceException);
      expect(error).toEqual(coded(code, new RegExp(field)));
      expect([Object.keys(error.errors), Object.keys(member.getErrors())]).toEqual([[field], [field]]);
      expect([await Member.count({ db }), await Member.count({ db, where: { name: 'Half' } })]).toEqual([rows, 0]);
      expect(Object.assign(member, good).isValid()).toBe(true);
      await saved(member);
    }
    await member.delete();
  });

  it('names a broken reference', async () => {
    await expect(Object.assign(new Member(db), { sponsorId: 999 }).save()).rejects.toEqual(
      coded('E_FOREIGN_KEY_VIOLATION'),
    );
  });

  it('names a missing table', async () => {
    class Ghost extends DbRecord.define({ tableName: table('ghost'), schema: { id: 'int', name: 'string' } }) {}
    const expected = coded('E_MISSING_TABLE', /ghost/);
    await expect(new Ghost(db).load(1)).rejects.toEqual(expected);
    await expect(Ghost.count({ db })).rejects.toEqual(expected);
    await expect(Object.assign(new Ghost(db), { name: 'a' }).save()).rejects.toEqual(expected);
  });

  it('names an unknown column, in the table, a lookup or an assignment', async () => {
    class Stale extends DbRecord.define({ tableName, schema: { id: 'int', name: 'string', nickname: 'string' } }) {}
    await expect(Stale.findAll({ db })).rejects.toEqual(coded('E_UNKNOWN_COLUMN', /nickname/));
    await expect(Object.assign(new Stale(db), { name: 'a', nickname: 'a' }).save()).rejects.toEqual(
      coded('E_UNKNOWN_COLUMN', /nickname/),
    );
    await expect(Object.assign(new Stale(db), { nmae: 'a' }).save()).rejects.toEqual(
      coded('E_UNKNOWN_COLUMN', /Did you mean "name"/),
    );
    await expect(Member.findOne({ emial: 'a' }, { db })).rejects.toEqual(
      coded('E_UNKNOWN_COLUMN', /Did you mean "email"/),
    );
    expect(await Member.count({ db })).toBe(1);
  });

  it('refuses to delete with no key', async () => {
    await expect(new Member(db).delete()).rejects.toEqual(coded('E_NO_KEY'));
    expect(await Member.count({ db })).toBe(1);
  });

  it.each([
    [{ schema: { id: 'int' } }, 'E_NO_TABLE'],
    [{ tableName, schema: { name: 'string' } }, 'E_NO_PRIMARY_KEY'],
    [{ tableName, schema: { id: 'integer' } }, 'E_UNKNOWN_TYPE'],
    [{ tableName, schema: { id: { primary: true } } }, 'E_UNKNOWN_OPTION'],
    [{ tableName, schema: { id: 'int', save: 'string' } }, 'E_RESERVED_FIELD'],
  ])('names the mistake in definition %#', async (definition, code) => {
    const Wrong = DbRecord.define(definition);
    await expect(async () => new Wrong(db).load(1)).rejects.toEqual(coded(code));
  });
});
