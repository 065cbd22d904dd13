import { DataTypes, literal, QueryTypes } from 'sequelize';
import { Column, DbRecord, Table } from 'piko-express/db';
import { coded, onEachDatabase, saved, useTables } from '../support/databases';

onEachDatabase(({ db, table }) => {
  const dialect = db.getDialect();
  const rowsOf = (name) => db.query(`SELECT * FROM ${name} ORDER BY 1, 2`, { type: QueryTypes.SELECT });
  const tableName = table('link');
  const schema = { postId: { type: 'int', name: 'post_id' }, tagId: 'int', note: 'string' };
  class Link extends DbRecord.define({ tableName, schema, primaryKey: ['postId', 'tagId'] }) {}
  @Table({ name: tableName })
  class Decorated extends DbRecord {
    @Column({ primaryKey: true, name: 'post_id' }) postId = null;
    @Column({ primaryKey: true }) tagId = null;
    @Column() note = '';
  }
  const part = () => ({ type: DataTypes.INTEGER, primaryKey: true });
  const attributes = { postId: { ...part(), field: 'post_id' }, tagId: part(), note: DataTypes.TEXT };
  class Wrapped extends DbRecord.from(db.define('LinkModel', attributes, { tableName, timestamps: false })) {}
  Link.model(db).hasMany(Link.model(db), { as: 'siblings', foreignKey: 'postId', constraints: false });
  useTables(db, Link);

  const fill = async (Type) => {
    for (const tagId of [0, 1, 2]) await saved(new Type(db), { postId: 1, tagId, note: 'old' });
  };

  it.each([Link, Decorated, Wrapped])('%p finds, changes and deletes one row by a key of two columns', async (Type) => {
    await fill(Type);
    const link = await new Type(db).load({ postId: '1', tagId: 1 });
    expect(link.getPrimaryKey()).toEqual({ postId: 1, tagId: 1 });
    await saved(link.bind({ note: 'edited', tagId: 9 }));
    await saved(new Type(db), { postId: 1, tagId: 2, note: 'assigned' });
    expect(await Object.assign(new Type(db), { postId: 1, tagId: 1 }).insertIfAbsent()).toBe(false);
    expect(await Object.assign(new Type(db), { postId: 1, tagId: 0 }).delete()).toBe(true);
    expect([await link.exists(), await link.exists({ postId: 1, tagId: 0 })]).toEqual([true, false]);
    expect((await rowsOf(tableName)).map(({ tagId, note }) => `${tagId} ${note}`)).toEqual(['1 edited', '2 assigned']);
    for (const id of [1, { postId: 1 }, { postId: 1, tagId: [1] }, [1, 1], null])
      expect(await Type.findByPk(id, { db })).toBeNull();
  });

  it('counts records with such a key across a join', async () => {
    await fill(Link);
    expect(await Link.count({ db, include: 'siblings' })).toBe(3);
    expect(await Link.countBy('note', { db, include: 'siblings' })).toEqual(new Map([['old', 3]]));
  });

  it('refuses to write by one column of such a key, unless that names one row', async () => {
    class Half extends DbRecord.define({ tableName, schema, primaryKey: 'postId' }) {}
    await fill(Link);
    await saved(new Link(db), { postId: 2, tagId: 1 });
    const half = await new Half(db).load(1);
    await expect(half.delete()).rejects.toEqual(coded('E_AMBIGUOUS_KEY', /postId/));
    await expect(half.bind({ note: 'new' }).save()).rejects.toEqual(coded('E_AMBIGUOUS_KEY'));
    expect(await (await new Half(db).load(2)).delete()).toBe(true);
    expect((await rowsOf(tableName)).map(({ note }) => note)).toEqual(['old', 'old', 'old']);
  });

  it("moves a defined record's row to another key", async () => {
    await fill(Link);
    await saved(await saved(await new Link(db).load({ postId: 1, tagId: 0 }), { tagId: 7 }), { note: 'moved' });
    expect((await rowsOf(tableName)).map(({ tagId, note }) => `${tagId} ${note}`)).toEqual([
      '1 old',
      '2 old',
      '7 moved',
    ]);
  });

  it('inserts records whose key is a default in SQL, and never writes by that SQL', async () => {
    const sql = { sqlite: '(hex(randomblob(16)))', mysql: '(UUID())', postgres: 'gen_random_uuid()' }[dialect];
    const id = { type: DataTypes.STRING, primaryKey: true, defaultValue: literal(sql) };
    const model = await db.define('Pass', { id, n: DataTypes.INTEGER }, { tableName: table('pass') }).sync();
    class Pass extends DbRecord.from(model) {}
    const passes = [];
    for (const n of [1, 2, 3, 4, 5, 6]) passes.push(await saved(new Pass(), { n }));
    const again = await passes[5]
      .bind({ n: 7 })
      .save()
      .catch((error) => error);
    expect(again).toEqual(dialect === 'postgres' ? true : coded('E_NO_KEY'));
    expect((await model.findAll({ order: ['n'] })).map(({ n }) => n)).toEqual([1, 2, 3, 4, 5, again === true ? 7 : 6]);
  });

  it('makes a uuid key, and finds nothing for text that is none, whatever type the record gives it', async () => {
    const tableName = table('token');
    class Token extends DbRecord.define({ tableName, schema: { id: 'uuid' } }) {}
    class AsText extends DbRecord.define({ tableName, schema: { id: 'string' } }) {}
    await Token.model(db).sync();
    const { id } = await saved(new Token(db));
    expect((await Token.findByPk(id.toUpperCase(), { db })).id).toBe(id);
    expect((await AsText.findByPk(id, { db })).id).toBe(id);
    expect([await Token.findByPk('abc', { db }), await AsText.findByPk('abc', { db })]).toEqual([null, null]);
  });

  if (dialect !== 'sqlite') return;

  it('refuses to leave to SQLite a key that it does not generate', async () => {
    const tableName = table('wide');
    await db.query(`CREATE TABLE ${tableName} (id BIGINT PRIMARY KEY, name TEXT)`);
    class Wide extends DbRecord.define({ tableName, schema: { id: 'bigint', name: 'string' } }) {}
    await saved(new Wide(db), { id: 2, name: 'other' });
    await expect(new Wide(db).bind({ name: 'new' }).save()).rejects.toEqual(
      coded('E_INVALID_VALUE', /INTEGER PRIMARY/),
    );
    expect(await rowsOf(tableName)).toEqual([{ id: 2, name: 'other' }]);
  });

  it('never writes by a key that SQLite has rounded', async () => {
    const id = { type: DataTypes.BIGINT, primaryKey: true, autoIncrement: true };
    const model = await db.define('Huge', { id, name: DataTypes.TEXT }, { tableName: table('huge') }).sync();
    class Huge extends DbRecord.from(model) {}
    await saved(new Huge(), { id: '9007199254740992', name: 'other' });
    const next = await saved(new Huge(), { name: 'next' });
    await expect(Object.assign(next, { name: 'edited' }).save()).rejects.toEqual(coded('E_UNREADABLE_VALUE'));
    await expect(Huge.findByPk('9007199254740993')).rejects.toEqual(coded('E_UNREADABLE_VALUE', /rounding/));
    expect((await rowsOf(model.tableName)).map(({ name }) => name)).toEqual(['other', 'next']);
  });
});
