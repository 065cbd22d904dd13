import { DataTypes, fn, literal, QueryTypes, Sequelize } from 'sequelize';
import { Column, DbRecord, Table } from 'piko-express/db';
import { coded, onEachDatabase, saved, useTables } from '../support/databases';

onEachDatabase(({ db, url, table }) => {
  const dialect = db.getDialect();
  const { STRING, INTEGER, DATEONLY, TIME, UUID, ARRAY } = DataTypes;
  const attributes = { name: { type: STRING(50), unique: true }, n: INTEGER, day: DATEONLY, time: TIME, ref: UUID };
  const tags = dialect === 'postgres' && { tags: ARRAY(STRING) };
  const ItemModel = db.define('Item', { ...attributes, ...tags }, { tableName: table('item'), paranoid: true });
  const StrictModel = db.define(
    'Strict',
    { n: { type: INTEGER, validate: { min: 1 } } },
    { tableName: table('strict'), version: true },
  );
  class Item extends DbRecord.from(ItemModel) {}
  class Strict extends DbRecord.from(StrictModel) {}
  class Note extends DbRecord.define({ tableName: table('note'), schema: { id: 'int', text: 'string' } }) {}
  useTables(db, Item, Strict, Note);

  const hooked = (target, hooks, task) => {
    for (const [name, hook] of Object.entries(hooks)) target.addHook(name, 'test', hook);
    return task().finally(() => Object.keys(hooks).forEach((name) => target.removeHook(name, 'test')));
  };

  it('shares its values with getInstance()', async () => {
    const item = await saved(new Item(), { name: 'a', n: 1 });
    item.name = 'b';
    expect([item.getInstance() instanceof ItemModel, item.getInstance().name]).toEqual([true, 'b']);
    await item.save();
    await (await item.getInstance().increment('n')).reload();
    await item.delete();
    await item.getInstance().restore();
    await saved(item, { n: item.n + 1 });
    expect(await ItemModel.findByPk(item.id)).toMatchObject({ name: 'b', n: 3 });
  });

  it('loads and saves an attribute that the class declares as a field', async () => {
    class Declared extends DbRecord.from(ItemModel) {
      name;
      n = 5;
    }
    const { id } = await saved(new Declared(), { name: 'a' });
    const loaded = await Declared.findByPk(id);
    expect([loaded.name, loaded.n]).toEqual(['a', 5]);
    await saved(loaded, { n: 6 });
    await saved(new Declared(), { id, name: 'b' });
    expect(await ItemModel.findByPk(id)).toMatchObject({ name: 'b', n: 6 });
  });

  it('gives afterFind one row or null from a finder of one, as the model does', async () => {
    const { id } = await saved(new Item(), { name: 'a' });
    const shapes = [];
    const afterFind = (found, { plain }) => void shapes.push([Array.isArray(found), found?.name, plain]);
    await hooked(ItemModel, { afterFind }, async () => {
      for (const type of [ItemModel, Item]) for (const key of [id, id + 1]) await type.findByPk(key);
      await new Item().load(id);
    });
    const [one, none] = [
      [false, 'a', true],
      [false, undefined, true],
    ];
    expect(shapes).toEqual([one, none, one, none, one]);
  });

  it("applies a key's setter, and getterMethods and setterMethods", async () => {
    const code = {
      type: STRING(9),
      primaryKey: true,
      set(value) {
        this.setDataValue('code', value.toUpperCase());
      },
    };
    const getterMethods = {
      double() {
        return this.n * 2;
      },
    };
    const setterMethods = {
      double(value) {
        this.n = value / 2;
      },
    };
    const CodeModel = db.define(
      'Code',
      { code, n: INTEGER },
      { tableName: table('code'), getterMethods, setterMethods },
    );
    await CodeModel.sync();
    const record = await saved(Object.assign(new (DbRecord.from(CodeModel))(), { code: 'x' }), {
      code: 'ab',
      double: 8,
    });
    expect([record.double, (await CodeModel.findOne()).toJSON()]).toMatchObject([8, { code: 'AB', n: 4 }]);
  });

  it('leaves SQL that is assigned to a field to the model', async () => {
    const { id } = await saved(await saved(new Item(), { n: 1 }), { n: literal('n + 1') });
    expect((await ItemModel.findByPk(id)).n).toBe(2);
  });

  it("binds a form to the model's own types", async () => {
    const { id } = await saved(new Item().bind({ day: '', time: '', ref: '' }));
    expect(await ItemModel.findByPk(id)).toMatchObject({ day: null, time: null, ref: null });
    expect(Object.keys(new Item().bind({ day: {}, time: [] }).getErrors())).toEqual(['day', 'time']);
    expect(new Item().bind({ day: 'soon' }).getErrors()).toEqual({ day: 'day must be a day, such as 2026-07-01.' });
    expect((await saved(new Item(), { day: new Date(2026, 6, 1) })).day).toBe('2026-07-01');
    await saved(new Item(), { day: fn('date', '2026-07-01') });
    expect(await Item.countBy('day')).toEqual(
      new Map([
        [null, 1],
        ['2026-07-01', 2],
      ]),
    );
    if (!tags) return;
    const tagged = await saved(new Item().bind({ tags: 'a' }));
    tagged.tags.push('b');
    expect((await ItemModel.findByPk((await saved(tagged)).id)).tags).toEqual(['a', 'b']);
  });

  it("runs a connection's hooks for a defined record, as for its model", async () => {
    const log = [];
    const note = (hook) => (row) => void log.push([hook, row.previous('text'), row.text]);
    const hooks = Object.fromEntries(
      ['beforeCreate', 'beforeUpdate', 'afterUpdate', 'afterDestroy'].map((hook) => [hook, note(hook)]),
    );
    await hooked(db, hooks, async () => {
      await (await (await Note.model(db).create({ text: 'a' })).update({ text: 'b' })).destroy();
      const expected = log.splice(0);
      await (await saved(await saved(new Note(db), { text: 'a' }), { text: 'b' })).delete();
      expect([log, log.length]).toEqual([expected, 4]);
    });
    const shout = { beforeSave: (row) => void (row.text += '!') };
    const { id, text } = await hooked(db, shout, () => saved(new Note(db), { text: 'a' }));
    expect([text, (await new Note(db).load(id)).text]).toEqual(['a!', 'a!']);
  });

  it('keeps an edit that is made while a save is under way', async () => {
    const note = await saved(new Note(db), { text: 'a' });
    await hooked(db, { afterUpdate: () => void (note.text = 'c') }, () => saved(note, { text: 'b' }));
    expect((await new Note(db).load((await saved(note)).id)).text).toBe('c');
  });

  it('does not say false of a row that it has written', async () => {
    const item = Object.assign(new Item(), { name: 'a' });
    const invalid = hooked(ItemModel, { afterCreate: () => StrictModel.create({ n: 0 }) }, () => item.save());
    await expect(invalid).rejects.toThrow(/Validation min/);
    const duplicate = { afterCreate: () => ItemModel.create({ name: 'a' }, { hooks: false }) };
    await expect(hooked(ItemModel, duplicate, () => new Item().bind({ name: 'b' }).insertIfAbsent())).rejects.toThrow();
    await saved(item, { n: 1 });
    expect(await Item.count()).toBe(2);
  });

  it('does not say true of a row that it has not deleted or changed', async () => {
    const stale = await saved(new Strict(), { n: 1 });
    await (await StrictModel.findByPk(stale.id)).update({ n: 2 });
    await expect(stale.delete()).rejects.toEqual(coded('E_STALE_RECORD'));
    const item = await saved(new Item());
    await ItemModel.destroy({ where: {}, force: true });
    await expect(item.bind({ n: 1 }).save()).rejects.toEqual(coded('E_ROW_GONE'));
    expect(await StrictModel.count()).toBe(1);
  });

  it('asks for the type of a column that would not read back', async () => {
    const tableName = table('loose');
    const id = { type: INTEGER, primaryKey: true, autoIncrement: true };
    await db.getQueryInterface().createTable(tableName, { id, text: STRING, at: DataTypes.DATE });
    @Table({ name: tableName })
    class Loose extends DbRecord {
      @Column({ primaryKey: true }) id = null;
      @Column() text = null;
      @Column() at = null;
    }
    const at = new Date('2026-01-02T03:04:05Z');
    const write = (values) => Object.assign(new Loose(db), values).save();
    await expect(write({ text: at })).rejects.toEqual(coded('E_UNKNOWN_TYPE', /Loose.text.*'datetime'/));
    await expect(write({ text: false })).rejects.toEqual(coded('E_UNKNOWN_TYPE', /'bool'/));
    const result = await write({ at }).then(
      async () => (await Loose.findAll({ db }))[0].at,
      (error) => error,
    );
    expect(result).toEqual(dialect === 'sqlite' ? coded('E_UNKNOWN_TYPE') : at);
  });

  if (dialect === 'sqlite') return;

  it("sends a write's own reads to the primary", async () => {
    const { hostname: host, port, username, password, pathname } = new URL(url);
    const server = { host, port, username, password, database: pathname.slice(1) };
    const split = new Sequelize({ dialect, logging: false, replication: { write: server, read: [server] } });
    const tableName = table('lag');
    const id = { type: INTEGER, primaryKey: true, autoIncrement: true };
    await db.getQueryInterface().createTable(tableName, { id, state: { type: STRING, defaultValue: 'open' } });
    class Lag extends DbRecord.define({ tableName, schema: { id: 'int', state: 'string' } }) {}
    const fromReplica = [];
    split.addHook(
      'beforeQuery',
      (options, { connection }) => void (connection.queryType === 'read' && fromReplica.push(options.type)),
    );
    try {
      const lag = await saved(await saved(new Lag(split)));
      await saved(new Lag(split), { id: lag.id });
      expect([lag.state, await lag.delete(), fromReplica]).toEqual(['open', true, []]);
      await Lag.findAll({ db: split });
      expect(fromReplica).toEqual([QueryTypes.SELECT]);
    } finally {
      await split.close();
    }
  });
});

test('a Sequelize that is too old is named, with the lowest version', () => {
  jest.isolateModules(() => {
    jest.doMock('sequelize', () => ({ Sequelize: { version: '6.6.5' }, Model: class {} }));
    expect(() => require('piko-express/db')).toThrow(coded('E_MISSING_PEER', /from 6\.\d+ on, not 6\.6\.5/));
  });
});
