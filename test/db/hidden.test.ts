// What a model's JSON, scopes and hooks keep from its own users, they keep from a record's.
import { DataTypes, Op } from 'sequelize';
import { DbRecord } from 'piko-express/db';
import { ActiveController, restRoutes } from 'piko-express/rest';
import { coded, onEachDatabase, saved, useTables } from '../support/databases';
import { mount } from '../support/http';
import { site } from '../support/site';

const json = (value) => JSON.parse(JSON.stringify(value));

onEachDatabase(({ db, table }) => {
  const { STRING, INTEGER } = DataTypes;
  const [people, books] = [table('person'), table('book')];
  const define = (name, tableName, attributes, options = {}) =>
    db.define(name, attributes, { tableName, timestamps: false, ...options });
  const personWith = (name, options) =>
    define(name, people, { name: STRING, password: STRING, tenant: INTEGER }, options);
  const bookWith = (name, options) =>
    define(name, books, { title: STRING, authorId: INTEGER, editorId: INTEGER }, options);
  const link = (Book, Person) => {
    for (const as of ['author', 'editor']) Book.belongsTo(Person, { as, constraints: false });
    Person.hasMany(Book, { as: 'books', foreignKey: 'authorId', constraints: false });
    return [Book, Person];
  };
  const [AllBooks, Everyone] = [bookWith('AnyBook'), personWith('Anyone')];
  useTables(db, DbRecord.from(Everyone), DbRecord.from(AllBooks));
  beforeEach(async () => {
    await Everyone.bulkCreate(
      ['Ada', 'Bob'].map((name, n) => ({ id: 101 + n, name, password: 'hash', tenant: n + 1 })),
    );
    await AllBooks.bulkCreate([1, 2, 3].map((id) => ({ id, title: `Book ${id}`, authorId: 101, editorId: 102 })));
  });

  const serve = (Type, fields, options = {}) => {
    class Served extends Type {
      fields() {
        return fields ?? super.fields();
      }
      scenarios() {
        return { default: super.scenarios().default };
      }
    }
    class ItemController extends ActiveController {
      modelClass = Served;
      findOptions = () => options;
    }
    return mount(site({ item: ItemController }, { routes: restRoutes('site/item') }));
  };

  it('keeps what a model masks or renames under any fields()', async () => {
    const MaskedModel = personWith('Masked');
    MaskedModel.prototype.toJSON = function () {
      return { id: this.id, label: this.name, password: `**${this.password.slice(-1)}` };
    };
    const Masked = DbRecord.from(MaskedModel);
    const shown = async (...args) => (await (await serve(Masked, ...args)).get('/site/items/101')).body;
    expect(await shown()).toEqual(json(await MaskedModel.findByPk(101)));
    expect(await shown(['name', 'password'])).toEqual({ name: 'Ada', password: '**h' });
    expect(await shown(['name'], { attributes: ['id', 'name'] })).toEqual({ name: 'Ada' });
  });

  describe("a model's toJSON()", () => {
    const [BookModel, PersonModel] = link(bookWith('JsonBook'), personWith('JsonPerson'));
    PersonModel.prototype.toJSON = function () {
      const { password, tenant, ...shown } = this.get();
      return { ...shown, kind: 'person' };
    };
    class Person extends DbRecord.from(PersonModel) {}
    class Book extends DbRecord.from(BookModel) {}
    const ada = { id: 101, name: 'Ada', kind: 'person' };

    it("is the record's, at any depth", async () => {
      expect(json(await Person.findByPk(101))).toEqual(json(await PersonModel.findByPk(101)));
      const book = await Book.findByPk(1, {
        include: { association: 'author', include: [{ association: 'books', include: ['editor'] }] },
      });
      expect(json(book).author).toMatchObject(ada);
      expect(json(book).author.books[0].editor).toEqual({ id: 102, name: 'Bob', kind: 'person' });
      expect(JSON.stringify(book)).not.toContain('hash');
      expect(book.getInstance().author.password).toBe('hash');
    });

    it('narrows the fields() that a class builds on, and what can be sorted by', async () => {
      const client = await serve(Person);
      await client.get('/site/items/101').expect(200, ada);
      await client.get('/site/items?sort=-name').expect(200, [{ id: 102, name: 'Bob', kind: 'person' }, ada]);
      await client.get('/site/items?sort=password').expect(400);
    });

    it("gets the class's own fields and getters", async () => {
      class Masked extends DbRecord.from(personWith('MaskedPerson')) {
        greeting = 'Hello';
        get password() {
          return '***';
        }
      }
      expect(json(await Masked.findByPk(101))).toEqual({
        id: 101,
        name: 'Ada',
        password: '***',
        tenant: 1,
        greeting: 'Hello',
      });
    });
  });

  it('gives each include the class that it names, and refuses an alias that fits two', async () => {
    const [BookModel, PersonModel] = link(bookWith('TwoBook'), personWith('TwoPerson'));
    // A model may rename what it includes.
    BookModel.prototype.toJSON = function () {
      const { author, editor } = this.get({ plain: true });
      return { by: author, editor };
    };
    class Public extends DbRecord.from(PersonModel) {
      fields = () => ['name'];
    }
    class Staff extends DbRecord.from(PersonModel) {
      fields = () => ['name', 'tenant'];
    }
    const Book = DbRecord.from(BookModel);
    const include = [
      { model: Public, as: 'author' },
      { model: Staff, as: 'editor' },
    ];
    expect(json(await Book.findByPk(1, { include }))).toEqual({
      by: { name: 'Ada' },
      editor: { name: 'Bob', tenant: 2 },
    });
    await expect(Book.findByPk(1, { include: 'author' })).rejects.toEqual(
      coded('E_UNKNOWN_RECORD_CLASS', /Public or a Staff/),
    );
  });

  const mine = { tenant: 1 };
  const narrowing = {
    'a scope': { defaultScope: { where: mine } },
    'a scope with an AND': { defaultScope: { where: { [Op.and]: [mine] } } },
    'a scope on the key': { defaultScope: { where: { id: { [Op.lt]: 102 } } } },
    'a scope with a join': {},
    beforeFind: { hooks: { beforeFind: (options) => void (options.where = { ...options.where, ...mine }) } },
  };
  describe.each(Object.entries(narrowing))('a row that %s hides', (name, options) => {
    const [BookModel, PersonModel] = link(bookWith(`Book of ${name}`), personWith(`Person of ${name}`, options));
    if (name.endsWith('join'))
      PersonModel.addScope('defaultScope', { include: [{ association: 'books', required: true }] }, { override: true });
    class Person extends DbRecord.from(PersonModel) {}

    it('is found and counted by nothing', async () => {
      const where = { [Op.and]: [{ password: 'hash' }] };
      expect([await Person.findByPk(102, { where }), await Person.findOne({ name: 'Bob' })]).toEqual([null, null]);
      expect([await new Person().exists(101), await new Person().exists(102)]).toEqual([true, false]);
      for (const options of [{}, { where }, { where: { id: [101, 102] } }])
        expect([await Person.count(options), (await Person.findAll(options)).length]).toEqual([1, 1]);
      expect(await Person.countBy('name')).toEqual(new Map([['Ada', 1]]));
      const client = await serve(Person, ['name'], { where });
      await client
        .get('/site/items')
        .expect('X-Pagination-Total-Count', '1')
        .expect([{ name: 'Ada' }]);
      await client.get('/site/items/102').expect(404);
    });

    it('is left alone by a new record that has its key', async () => {
      const twin = () => Object.assign(new Person(), { id: 102, name: 'Taken' });
      await expect(twin().save()).rejects.toEqual(coded('E_UNIQUE_VIOLATION'));
      await expect(twin().delete()).rejects.toEqual(coded('E_ROW_GONE'));
      expect((await Everyone.findByPk(102)).name).toBe('Bob');
    });

    if (name !== 'a scope') return;
    it("is not reached by a condition on the scope's field", async () => {
      const where = { tenant: 2 };
      expect([await Person.findAll({ where }), await Person.deleteAll(where)]).toEqual([[], 0]);
      expect(await DbRecord.from(BookModel).findAll({ include: { association: 'editor', where } })).toEqual([]);
    });
  });

  describe('a column that a scope excludes', () => {
    const defaultScope = { attributes: { exclude: ['password'] } };
    class Wrapped extends DbRecord.from(personWith('ShyPerson', { defaultScope })) {}
    const schema = { id: 'int', name: 'string', password: 'string', tenant: 'int' };
    class Defined extends DbRecord.define({ tableName: people, schema }) {}
    Defined.model(db).addScope('defaultScope', defaultScope, { override: true });

    it.each([Wrapped, Defined])('is absent from %p, and outlives being sent back', async (Type) => {
      const person = await new Type(db).load(101);
      expect([json(person), person.toArray()]).toEqual(Array(2).fill({ id: 101, name: 'Ada', tenant: 1 }));
      await saved(person.bind({ ...json(person), name: 'Eve' }));
      expect(await Everyone.findByPk(101)).toMatchObject({ name: 'Eve', password: 'hash' });
    });

    it('is in no answer of an ActiveController', async () => {
      const client = await serve(Wrapped, ['name', 'password']);
      await client.post('/site/items').send({ name: 'Cy', password: 'new' }).expect(201, { name: 'Cy' });
      await client.patch('/site/items/101').send({ password: 'new' }).expect(200, { name: 'Ada' });
      await client.get('/site/items?sort=password').expect(400);
    });
  });

  describe('an ActiveController', () => {
    const [BookModel] = link(bookWith('RestBook'), personWith('RestPerson'));
    class Book extends DbRecord.from(BookModel) {}

    it('answers the change of a foreign key with what a GET gives', async () => {
      const client = await serve(Book, ['authorId', 'author'], {
        include: { association: 'author', attributes: ['name'] },
      });
      const expected = { authorId: 102, author: { name: 'Bob' } };
      await client.patch('/site/items/1').send({ authorId: 102 }).expect(200, expected);
      await client.get('/site/items/1').expect(200, expected);
    });

    it('counts groups', async () => {
      const client = await serve(Book, ['authorId'], { attributes: ['authorId'], group: ['authorId'] });
      await client
        .get('/site/items')
        .expect('X-Pagination-Total-Count', '1')
        .expect([{ authorId: 101 }]);
    });
  });
});
