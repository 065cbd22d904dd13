import { Controller, inject, Model, withModel } from 'piko-express';
import { mount } from '../support/http';
import { site } from '../support/site';

class Person extends Model {
  name = '';
  age = 0;
  member = false;

  validate() {
    if (!this.name) this.setError('name', 'Name is required');
    if (this.age < 18) this.setError('age', 'Too young');
  }
}

describe('bind', () => {
  it('refuses types that it would never use', () => {
    const misspelt = Object.assign(class extends Person {}, { types: { agee: 'int' } });
    expect(() => new misspelt().bind({})).toThrow(/E_UNKNOWN_ATTRIBUTE.*"agee".*"age"/);
    expect(() => Object.assign(new Person(), { types: { age: 'int?' } }).bind({})).toThrow(/types must be static/);
    expect(Object.assign(new Person(), { types: { name: 'nick' } }).bind({ age: 3 }).age).toBe(3);
  });

  it('casts to the type of each initial value and ignores unknown keys', () => {
    const person = new Person().bind({ name: 7, age: '18.5', member: 'on', role: 'admin' });
    expect(person.toArray()).toEqual({ name: '7', age: 18.5, member: true });
  });

  it.each([
    ['int', '12', 12],
    ['int', '-0', 0],
    ['int?', '', null],
    ['float?', null, null],
    ['bool', 'No', false],
    ['string?', '', ''],
    ['datetime', '2031-02-03T04:05:06+02:00', new Date('2031-02-03T02:05:06Z')],
    ['datetime', '2031-02-03T04:05', new Date('2031-02-03T04:05:00Z')],
    ['json', { a: [1] }, { a: [1] }],
  ])('casts to a declared %s: %j', (type, input, expected) => {
    class Form extends Model {
      static types = { field: type };
      field = 'initial';
    }
    expect(new Form().bind({ field: input }).field).toEqual(expected);
  });

  it.each([
    ['int', '1.5'],
    ['int', '9007199254740993'],
    ['int', null],
    ['float', '1,5'],
    ['float', '1e999'],
    ['string', ['a']],
    ['bool', {}],
    ['datetime', '2031-02-30'],
    ['datetime', '03/02/2031'],
  ])('leaves a %s alone and records an error for %j', (type, input) => {
    class Form extends Model {
      static types = { field: type };
      field = 'initial';
    }
    const form = new Form().bind({ field: input });
    expect(form.field).toBe('initial');
    expect(form.getErrors()).toEqual({ field: expect.stringMatching(/^field must be/) });
    expect(form.isValid()).toBe(false);
  });

  it('takes only a single value into a field with no type, and a list into a list', () => {
    class Form extends Model {
      token = null;
      tags = [];
    }
    expect(new Form().bind({ token: { ne: null } }).getErrors()).toHaveProperty('token');
    expect(new Form().bind({ token: 'a', tags: 'one' }).toArray()).toEqual({ token: 'a', tags: ['one'] });
  });

  it('keeps the message about a wrong type over the one from validate()', () => {
    const person = new Person().bind({ name: 'Ada', age: 'abc' });
    person.isValid();
    expect(person.getErrors()).toEqual({ age: 'age must be a number.' });
  });

  it('touches neither the prototype, the scenario nor a method', () => {
    const person = new Person().bind(
      JSON.parse('{"__proto__":{"name":"x"},"scenario":"x","validate":1,"constructor":1}'),
    );
    expect([Object.getPrototypeOf(person), person.name, person.scenario]).toEqual([Person.prototype, '', 'default']);
    expect(Object.keys(person)).toEqual(['name', 'age', 'member']);
  });

  it.each([undefined, null, 'text', 3, []])('binds nothing from %j', (data) => {
    expect(new Person().bind(data).toArray()).toEqual(new Person().toArray());
  });

  it('binds only the listed attributes, or those of the scenario', () => {
    class Account extends Person {
      scenarios() {
        return { default: ['name'], admin: ['name', 'member'] };
      }
    }
    const data = { name: 'Ada', age: 30, member: true };
    const admin = Object.assign(new Account(), { scenario: 'admin' });
    expect(new Account().bind(data).toArray()).toEqual({ name: 'Ada', age: 0, member: false });
    expect(admin.bind(data).toArray()).toEqual({ name: 'Ada', age: 0, member: true });
    expect(new Account().bind(data, ['age']).toArray()).toEqual({ name: '', age: 30, member: false });
  });

  it('names a misspelt attribute, scenario or type', () => {
    class Typed extends Person {
      static types = { age: 'itn' };
    }
    expect(() => new Person().bind({}, ['nmae'])).toThrow(/E_UNKNOWN_ATTRIBUTE.*Did you mean "name"/);
    expect(() => Object.assign(new Person(), { scenario: 'defualt' }).bind({})).toThrow(/E_UNKNOWN_SCENARIO/);
    expect(() => new Typed().bind({ age: 1 })).toThrow(/E_UNKNOWN_TYPE.*Did you mean "int"/);
  });
});

describe('attributes', () => {
  it('are the data fields, inherited ones too, without private names, functions and services', async () => {
    class Mailer {}
    class Signup extends Person {
      email = '';
      scenario = 'default';
      _draft = true;
      #secret = 1;
      reveal = () => this.#secret;
      constructor(private mailer = inject(Mailer)) {
        super();
      }
    }
    class DefaultController extends Controller {
      indexAction() {
        const form = this.create(Signup).bind(this.request.getParsedBody());
        return { form, hasMailer: form.mailer instanceof Mailer };
      }
    }
    const client = await mount(site({ default: DefaultController }, { components: { mailer: Mailer } }));
    const { body } = await client.post('/site').type('form').send('email=a@b.example&mailer=x&_draft=0&age=20');
    expect(body).toEqual({ form: { name: '', age: 20, member: false, email: 'a@b.example' }, hasMailer: true });
  });

  it('go into JSON as fields() lists them, at any depth', () => {
    class Public extends Person {
      fields() {
        return ['name'];
      }
    }
    expect(JSON.stringify({ people: [new Public().bind({ name: 'Ada' })] })).toBe('{"people":[{"name":"Ada"}]}');
  });
});

describe('validation', () => {
  it('collects one message for each field, and keeps them', () => {
    const person = new Person();
    expect(person.getErrors()).toEqual({});
    expect(person.isValid()).toBe(false);
    expect(person.getErrors()).toEqual({ name: 'Name is required', age: 'Too young' });
    expect(person.bind({ name: 'Ada', age: 30 }).isValid()).toBe(false);
    expect(new Person().bind({ name: 'Ada', age: 30 }).isValid()).toBe(true);
  });

  it('refuses an async validate() in isValid(), and awaits it in isValidAsync()', async () => {
    class Slow extends Model {
      async validate() {
        await null;
        this.setError('name', 'Taken');
      }
    }
    expect(() => new Slow().isValid()).toThrow(/isValidAsync/);
    expect(await new Slow().isValidAsync()).toBe(false);
  });

  it('can be mixed into a class that has a parent', () => {
    class Entity {
      constructor(public id) {}
    }
    class Tag extends withModel(Entity) {
      label = '';
      validate() {
        if (!this.label) this.setError('label', 'Required');
      }
    }
    const tag = new Tag(4).bind({ label: 'new' });
    expect([tag instanceof Entity, tag.isValid(), new Tag(5).isValid()]).toEqual([true, true, false]);
    expect(tag.toArray()).toEqual({ id: 4, label: 'new' });
  });
});
