import { DataTypes, Op, QueryTypes } from 'sequelize';
import {
  AfterDeleteEvent,
  AfterSaveEvent,
  BeforeDeleteEvent,
  BeforeSaveEvent,
  Column,
  DbRecord,
  RecordNotFoundException,
  Table,
} from 'piko-express/db';
import { coded, onEachDatabase, saved, useTables } from '../support/databases';

onEachDatabase(({ db, table }) => {
  @Table({ name: table('contact') })
  class Contact extends DbRecord {
    @Column({ primaryKey: true }) id = null;
    @Column({ name: 'full_name' }) name = '';
    @Column({ type: 'int' }) order = null;
  }
  class Note extends DbRecord {
    static tableName = table('note');
    static primaryKey = 'note_id';
    static schema = {
      note_id: DbRecord.TYPE_INT,
      body: DbRecord.TYPE_STRING,
      done: DbRecord.TYPE_BOOL,
      contactId: 'int',
    };
  }
  class Setting extends DbRecord.define({
    tableName: table('setting'),
    primaryKey: 'key',
    schema: { key: 'string', value: 'string' },
  }) {}
  Contact.model(db).hasMany(Note.model(db), { as: 'notes', foreignKey: 'contactId' });
  Note.model(db).belongsTo(Contact.model(db), { as: 'contact', foreignKey: 'contactId' });
  useTables(db, Contact, Note, Setting);

  const contact = (values) => saved(new Contact(db), values);
  const reload = async ({ id }) => (await new Contact(db).load(id)).toArray();

  it('inserts, loads, updates and deletes, with a column named order and a renamed one', async () => {
    const joe = new Contact(db);
    expect(joe.isNewRecord).toBe(true);
    await saved(joe, { name: 'Joe', order: 1 });
    expect(joe.isNewRecord).toBe(false);
    expect(await db.query(`SELECT full_name FROM ${Contact.tableName}`, { type: QueryTypes.SELECT })).toEqual([
      { full_name: 'Joe' },
    ]);
    await saved(joe, { name: 'John', order: null });
    expect(await reload(joe)).toEqual({ id: expect.any(Number), name: 'John', order: null });
    expect([await joe.exists(joe.id), await joe.delete(), await joe.exists(joe.id)]).toEqual([true, true, false]);
  });

  it('casts on assignment with a schema, whose key need not be named id', async () => {
    const note = new Note(db);
    expect(note.toArray()).toEqual({ note_id: null, body: null, done: null, contactId: null });
    await saved(note, { body: 12, done: 'off' });
    expect([note.body, note.done]).toEqual(['12', false]);
    expect((await new Note(db).load(note.note_id)).toArray()).toEqual(note.toArray());
    expect(() => (note.contactId = 'abc')).toThrow(coded('E_INVALID_VALUE', /contactId/));
  });

  it('inserts an assigned key that names no row, and updates the one it names', async () => {
    await saved(new Setting(db), { key: 'theme', value: 'dark' });
    await saved(new Setting(db), { key: 'theme', value: 'light' });
    expect((await Setting.findAll({ db })).map((setting) => setting.toArray())).toEqual([
      { key: 'theme', value: 'light' },
    ]);
    await expect(Object.assign(new Setting(db), { key: 'theme' }).insert()).rejects.toEqual(
      coded('E_UNIQUE_VIOLATION', /key is already taken/),
    );
    await expect(new Setting(db).save()).rejects.toHaveProperty('errors.key');
  });

  it('leaves alone the columns that a record with an assigned key was not given', async () => {
    const { id } = await contact({ name: 'Joe', order: 3 });
    await contact({ id, order: 4 });
    expect(await reload({ id })).toEqual({ id, name: 'Joe', order: 4 });
    await Object.assign(new Contact(db), { id }).bind({ name: '' }).save();
    expect(await reload({ id })).toEqual({ id, name: '', order: 4 });
  });

  it('takes 0 as a key', async () => {
    const zero = await contact({ id: 0, name: 'Zero' });
    await saved(zero, { order: 1 });
    expect(await reload({ id: 0 })).toEqual({ id: 0, name: 'Zero', order: 1 });
    expect([await zero.delete(), await Contact.count({ db })]).toEqual([true, 0]);
  });

  it("leaves undefined fields to the database's defaults, and reads them back", async () => {
    const tableName = table('ticket');
    const id = { type: DataTypes.INTEGER, primaryKey: true, autoIncrement: true };
    const state = { type: DataTypes.STRING, defaultValue: 'open', allowNull: false };
    await db
      .getQueryInterface()
      .createTable(tableName, { id, state, rank: { type: DataTypes.INTEGER, defaultValue: 5 } });
    @Table({ name: tableName })
    class Ticket extends DbRecord {
      @Column({ primaryKey: true }) id;
      @Column() state;
      @Column() rank;
    }
    expect((await saved(new Ticket(db))).toArray()).toEqual({ id: 1, state: 'open', rank: 5 });
    expect((await saved(new Ticket(db), { rank: null })).toArray()).toEqual({ id: 2, state: 'open', rank: null });
  });

  it('saves an unchanged record, and keeps two edits of different columns', async () => {
    const { id } = await contact({ name: 'Joe', order: 1 });
    const [first, second, third] = await Promise.all([1, 2, 3].map(() => new Contact(db).load(id)));
    await Promise.all([saved(first, { name: 'John' }), saved(second, { order: 2 })]);
    await saved(third);
    await saved(third, { order: 2 });
    expect(await reload({ id })).toEqual({ id, name: 'John', order: 2 });
  });

  it('refuses to save or delete a record whose row has gone', async () => {
    const joe = await contact({ name: 'Joe' });
    await (await new Contact(db).load(joe.id)).delete();
    await expect(joe.save()).rejects.toEqual(coded('E_ROW_GONE'));
    await expect(Object.assign(joe, { name: 'John' }).save()).rejects.toEqual(coded('E_ROW_GONE'));
    await expect(joe.delete()).rejects.toEqual(coded('E_ROW_GONE'));
    expect(await Contact.count({ db })).toBe(0);
  });

  it('never lets a posted key overwrite another row', async () => {
    const [victim, mine] = [await contact({ name: 'Victim' }), await contact({ name: 'Mine' })];
    await saved(new Contact(db).bind({ id: victim.id, name: 'New' }));
    await saved(mine.bind({ id: victim.id, name: 'Edited', order: '7' }));
    await expect(mine.bind({ id: victim.id, name: 'Forced' }, ['id', 'name']).save()).rejects.toEqual(
      coded('E_UNIQUE_VIOLATION'),
    );
    const all = await Contact.findAll({ db, order: ['id'] });
    expect(all.map(({ name, order }) => [name, order])).toEqual([
      ['Victim', null],
      ['Edited', 7],
      ['New', null],
    ]);
  });

  it.each([
    'abc',
    '1abc',
    '',
    ' ',
    1.5,
    NaN,
    1e30,
    '99999999999',
    true,
    undefined,
    null,
    [[1]],
    { gt: 0 },
    { [Op.gt]: 0 },
    'a\0',
  ])('finds nothing for the lookup %p', async (value) => {
    await contact({ id: 0, name: 'Zero', order: 0 });
    await contact({ id: 1, name: 'One', order: null });
    await expect(new Contact(db).load(value)).rejects.toBeInstanceOf(RecordNotFoundException);
    expect(await Contact.findByPk(value, { db })).toBeNull();
    expect(await Contact.findOne({ order: value }, { db })).toBeNull();
    expect(await Contact.findOne({ name: value }, { db })).toBeNull();
    expect(await Contact.findOne(Array.isArray(value) ? {} : undefined, { db })).toBeNull();
    expect(await Object.assign(new Contact(db), { id: 1 }).exists(value)).toBe(false);
  });

  it('does not compare text with a number as numbers', async () => {
    await contact({ name: 'Joe' });
    expect(await Contact.findOne({ name: 0 }, { db })).toBeNull();
  });

  it("finds and counts with Sequelize's options", async () => {
    for (const order of [1, 2, 3]) await contact({ name: `n${order}`, order });
    const where = { order: { [Op.gt]: 1 } };
    const found = await Contact.findAll({ db, where, order: [['order', 'DESC']], limit: 1 });
    expect(found).toEqual([expect.any(Contact)]);
    expect([found[0].name, found[0].isNewRecord, await Contact.count({ db, where })]).toEqual(['n3', false, 2]);
    expect((await Contact.findOne({ order: '2' }, { db })).name).toBe('n2');
    expect(await Contact.findOne({ order: 1 }, { db, where })).toBeNull();
    await expect(Contact.findAll({ db, limit: -1 })).rejects.toEqual(coded('E_INVALID_OPTION', /limit/));
  });

  it('saves a partly loaded record without touching the rest, but not without its key', async () => {
    const { id } = await contact({ name: 'Joe', order: 1 });
    await saved(await Contact.findByPk(id, { db, attributes: ['id', 'order'] }), { order: 2 });
    expect(await reload({ id })).toEqual({ id, name: 'Joe', order: 2 });
    await expect((await Contact.findByPk(id, { db, attributes: ['name'] })).save()).rejects.toEqual(coded('E_NO_KEY'));
  });

  it('includes associations as records, which can be saved', async () => {
    const { id } = await contact({ name: 'Joe' });
    for (const body of ['a', 'b']) await saved(new Note(db), { body, done: false, contactId: id });
    const joe = await Contact.findByPk(id, {
      db,
      include: [{ model: Note, as: 'notes' }],
      order: [['notes', 'body', 'ASC']],
    });
    expect(JSON.parse(JSON.stringify(joe)).notes).toMatchObject([{ body: 'a', done: false }, { body: 'b' }]);
    await saved(joe.notes[0], { done: true });
    const note = await Note.findOne({ done: true }, { db, include: 'contact' });
    expect([note.body, note.contact]).toEqual(['a', expect.any(Contact)]);
    await saved(note.bind({ body: 'c', contact: 'x' }));
    expect(await Contact.count({ db, include: 'notes' })).toBe(1);
  });

  it('honours a find hook on the connection', async () => {
    const { id } = await contact({ name: 'Joe' });
    db.addHook('beforeFind', 'hide', (options) => void (options.where = { ...options.where, name: 'Other' }));
    expect(await Contact.findByPk(id, { db }).finally(() => db.removeHook('beforeFind', 'hide'))).toBeNull();
  });

  it('hydrates the rows of a custom query', async () => {
    const { id } = await contact({ name: 'Joe', order: 1 });
    const rows = await db.query(`SELECT c.*, 7 AS extra FROM ${Contact.tableName} c`, { type: QueryTypes.SELECT });
    const [joe] = Contact.hydrate(rows, { db });
    expect(joe.toArray()).toEqual({ id, name: 'Joe', order: 1, extra: 7 });
    await saved(joe, { name: 'John' });
    expect((await reload(joe)).name).toBe('John');
  });

  it('runs each hook, then its event, awaiting both', async () => {
    const log = [];
    const note = async (entry) => (await new Promise(setImmediate), log.push(entry));
    class Logged extends Contact {
      async beforeSave(insert) {
        await note(`beforeSave ${insert}`);
        return super.beforeSave(insert);
      }
      afterSave = () => note('afterSave');
      beforeDelete = async () => Boolean(await note('beforeDelete'));
      afterDelete = () => note('afterDelete');
    }
    const record = new Logged(db);
    for (const type of [BeforeSaveEvent, AfterSaveEvent, BeforeDeleteEvent, AfterDeleteEvent]) {
      record.on(type, (event) => note(event.record === record && type.name));
    }
    await (await saved(await saved(record))).delete();
    const save = (insert) => [`beforeSave ${insert}`, 'BeforeSaveEvent', 'afterSave', 'AfterSaveEvent'];
    expect(log).toEqual([
      ...save(true),
      ...save(false),
      'beforeDelete',
      'BeforeDeleteEvent',
      'afterDelete',
      'AfterDeleteEvent',
    ]);
  });

  it('lets a hook or a listener veto', async () => {
    const { id } = await contact({ name: 'Joe' });
    class Stubborn extends Contact {
      beforeSave = () => false;
      beforeDelete = async () => false;
    }
    const veto = async (event) => (await null, (event.isValid = false));
    for (const record of [new Stubborn(db), new Contact(db).on(BeforeSaveEvent, veto).on(BeforeDeleteEvent, veto)]) {
      (await record.load(id)).name = 'Changed';
      expect([await record.save(), await record.delete()]).toEqual([false, false]);
    }
    expect((await reload({ id })).name).toBe('Joe');
  });

  it('binds and validates as a model, and does not validate when it saves', async () => {
    class Checked extends Contact {
      validate() {
        if (!this.name) this.setError('name', 'Required');
      }
    }
    const record = new Checked(db).bind({ order: '1.5' });
    expect([record.isValid(), record.getErrors()]).toEqual([
      false,
      { name: 'Required', order: 'order must be a whole number.' },
    ]);
    expect(await record.save()).toBe(true);
  });
});
