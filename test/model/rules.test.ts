import { Sequelize } from 'sequelize';
import * as v from 'valibot';
import { z } from 'zod';
import { Controller, Model, withModel } from 'piko-express';
import { DbRecord } from 'piko-express/db';
import { mount } from '../support/http';
import { site } from '../support/site';

const db = new Sequelize({ dialect: 'sqlite', logging: false });
let warn;
beforeEach(() => (warn = jest.spyOn(console, 'warn').mockImplementation(() => {})));
afterEach(() => jest.restoreAllMocks());
afterAll(() => db.close());

const errorsOf = (model) => (model.isValid(), model.getErrors());

describe('static rules', () => {
  class Signup extends Model {
    static rules = { email: z.email(), age: z.number().min(18, 'Too young'), tags: z.array(z.string().max(3, 'Long')) };
    email = '';
    age = 0;
    tags = [];
  }

  it.each([
    ['Zod', z.string().min(3).regex(/^a/)],
    ['Valibot', v.pipe(v.string(), v.minLength(3), v.startsWith('a'))],
  ])('gives the first message that %s gives', (_name, schema) => {
    class Form extends withModel(class {}) {
      static rules = { name: schema };
      name = '';
    }
    const inputs = ['', 'b', 'bcd', 'abc'];
    const messages = inputs.map((name) => errorsOf(new Form().bind({ name })).name);
    expect(messages).toEqual(inputs.map((name) => schema['~standard'].validate(name).issues?.[0].message));
    expect(messages.map(Boolean)).toEqual([true, true, true, false]);
  });

  it('sees cast values, names a place inside one, and yields to an error of bind', () => {
    expect(new Signup().bind({ email: 'a@example.com', age: '18', tags: 'a' }).isValid()).toBe(true);
    expect(errorsOf(new Signup().bind({ email: 'a@example.com', age: 'x', tags: ['a', 'long'] }))).toEqual({
      age: 'age must be a number.',
      tags: '1: Long',
    });
  });

  it('runs before validate(), with the rules of parents, and changes no value', () => {
    class Heir extends Signup {
      static rules = { email: z.string().trim().min(1) };
      validate() {
        this._seen = this.getErrors();
      }
    }
    const heir = new Heir().bind({ email: ' a ' });
    expect([heir.isValid(), heir._seen, heir.email]).toEqual([false, { age: 'Too young' }, ' a ']);
  });

  it('awaits an async schema, which isValid() refuses', async () => {
    class Form extends Model {
      static rules = { name: z.string().refine(async (name) => name !== 'root', 'Taken') };
      name = 'root';
    }
    expect(() => new Form().isValid()).toThrow(/E_ASYNC_GUARD: Form.rules is async/);
    const form = new Form();
    expect([await form.isValidAsync(), form.getErrors()]).toEqual([false, { name: 'Taken' }]);
  });

  it('checks a record', () => {
    class Note extends DbRecord.define({ tableName: 'note', schema: { id: 'int', text: 'string' } }) {
      static rules = { text: z.string('Write something') };
    }
    expect([errorsOf(new Note(db)), errorsOf(new Note(db).bind({ text: 'a' }))]).toEqual([
      { text: 'Write something' },
      {},
    ]);
  });

  it.each([
    [{ age: z.number(), emial: z.email() }, /E_UNKNOWN_ATTRIBUTE.*Did you mean "email"/],
    [{ emial: z.email() }, /E_INVALID_OPTION.*Did you mean "email"/],
    [z.object({ email: z.email() }), /E_INVALID_OPTION.*Give an object schema's entries/],
    [v.object({ email: v.string() }), /E_INVALID_OPTION.*Give an object schema's entries/],
    [{ email: z.email(), age: 'required' }, /E_INVALID_OPTION: Wrong.rules.age must be a Standard Schema/],
  ])('refuses a wrong name or schema', (rules, message) => {
    class Wrong extends Signup {
      static rules = rules;
    }
    expect(() => new Wrong().isValid()).toThrow(message);
  });

  it("leaves rules of a class's own kind alone, with a warning", () => {
    class Own extends Model {
      static rules = { email: 'required' };
    }
    class ByHand extends Model {
      static rules = { create: z.object({}) };
      validate() {}
    }
    expect([Own, Own, ByHand].map((type) => new type().isValid())).toEqual([true, true, true]);
    expect(warn.mock.calls.flat()).toEqual(
      ['Own', 'ByHand'].map((name) => expect.stringContaining(`${name}.rules is not checked`)),
    );
  });

  it('refuses rules that are not static', () => {
    class Misplaced extends Model {
      rules = { email: z.email() };
    }
    expect(() => new Misplaced().isValid()).toThrow('Misplaced.rules is not checked: it must be static');
  });

  it('runs an async check once, so that its failure is the only rejection, in parameters too', async () => {
    const lookUp = jest.fn(() => Promise.reject(new Error('The database is down')));
    const name = z.string().refine(lookUp);
    class Form extends Model {
      static rules = { name };
      name = 'a';
    }
    class DefaultController extends Controller {
      static params = { index: { name } };
      indexAction() {}
    }
    await expect(new Form().isValidAsync()).rejects.toThrow('The database is down');
    await (await mount(site({ default: DefaultController }))).get('/site?name=a').expect(500);
    expect(lookUp).toHaveBeenCalledTimes(2);
  });
});

describe('a misspelt name in fields()', () => {
  const naming = (name, Base, fields) =>
    ({
      [name]: class extends Base {
        fields() {
          return fields;
        }
      },
    })[name];
  class Draft extends Model {
    title = 'a';
    note = undefined;
  }
  const Post = DbRecord.define({ tableName: 'post', schema: { id: 'int', title: 'string' } });

  it.each([
    ['Page', Draft],
    ['Article', Post],
  ])('gives one warning for %s, with the nearest name', (name, Base) => {
    const Type = naming(name, Base, ['titel']);
    expect(JSON.stringify([new Type(db), new Type(db)])).toBe('[{},{}]');
    expect(warn.mock.calls).toEqual([
      [`piko-express: ${name}.fields() names "titel", which it does not have. Did you mean "title"?`],
    ]);
  });

  it('is not taken for an unset field or an association that is not included', () => {
    const Thread = naming('Thread', Post, ['title', 'parent']);
    Thread.model(db).belongsTo(Thread.model(db), { as: 'parent' });
    const models = [new Thread(db), new (naming('Sketch', Draft, ['note']))()];
    expect([JSON.stringify(models), warn.mock.calls]).toEqual(['[{"title":null},{}]', []]);
  });

  it('gives none in production', () => {
    jest.replaceProperty(process, 'env', { ...process.env, NODE_ENV: 'production' });
    expect([JSON.stringify(new (naming('Live', Draft, ['titel']))()), warn.mock.calls]).toEqual(['{}', []]);
  });
});
