import { Application, Controller, inject, Piko, Router, View } from 'piko-express';
import { mount } from '../support/http';
import { site } from '../support/site';

class Mailer {
  from = 'nobody';
  seenByInit = '';
  constructor(public server = 'none') {}
  init() {
    this.seenByInit = `${this.server} ${this.from}`;
  }
}
class SmtpMailer extends Mailer {}
const appWith = (components) => new Application({ components });

describe('components', () => {
  test.each([
    ['a class', Mailer],
    ['a definition', { class: Mailer }],
    ['a subclass', SmtpMailer],
    ['an instance', new Mailer()],
    ['a factory with its class', { class: Mailer, factory: () => new Mailer() }],
  ])('%s gives one instance, by id and by class', (_form, mailer) => {
    const app = appWith({ mailer });
    expect(app.getComponent('mailer')).toBeInstanceOf(Mailer);
    expect(app.getComponent(Mailer)).toBe(app.getComponent('mailer'));
  });

  test('a factory runs on first use, not at boot, and only once', async () => {
    const mailer = jest.fn(() => new Mailer());
    const app = await site({}, { components: { mailer } }).ready;
    expect(mailer).not.toHaveBeenCalled();
    expect(app.getComponent('mailer')).toBe(app.getComponent('mailer'));
    expect(mailer).toHaveBeenCalledTimes(1);
  });

  test.each([{ from: 'ann' }, { properties: { from: 'ann' } }])('init() sees the arguments and %j', (options) => {
    const app = appWith({ mailer: { class: Mailer, construct: ['smtp'], ...options } });
    expect(app.getComponent(Mailer).seenByInit).toBe('smtp ann');
  });

  test('the router and the view are there by default, and take options', () => {
    const app = appWith({ view: { charset: 'ISO-8859-1' } });
    expect(app.getComponent('router')).toBeInstanceOf(Router);
    expect(app.getComponent(View).charset).toBe('ISO-8859-1');
  });

  test.each([
    ['E_UNKNOWN_COMPONENT', { mailer: Mailer }, 'mailr', /"mailr".*"mailer"/],
    ['E_UNKNOWN_COMPONENT', { mailer: () => new Mailer() }, Mailer, /class: Mailer, factory/],
    ['E_AMBIGUOUS_COMPONENT', { a: Mailer, b: SmtpMailer }, Mailer, /"a" and "b"/],
    ['E_COMPONENT_CYCLE', { a: () => inject('b'), b: () => inject('a') }, 'a', /a -> b -> a/],
    ['E_UNKNOWN_OPTION', { a: { class: Mailer, frm: 'x' } }, 'a', /"frm".*"from"/],
  ])('%s names the cause (%#)', (code, components, key, message) => {
    expect(() => appWith(components).getComponent(key)).toThrow(
      expect.objectContaining({ code, message: expect.stringMatching(message) }),
    );
  });
});

describe('injection', () => {
  class Report {
    title = 'untitled';
    constructor(public mailer = inject(Mailer)) {}
  }
  const config = (server) => ({ components: { mailer: new Mailer(server), report: Report } });

  test('a controller gets the components of its own application', async () => {
    class Home extends Controller {
      constructor(private mailer = inject(Mailer)) {
        super();
      }
      async indexAction() {
        await Promise.resolve();
        return [this.mailer.server, this.create(Report).mailer.server];
      }
    }
    const client = await mount(site({ a: Home }, config('one')), site({ b: Home }, config('two')));
    await client.get('/site/a').expect(['one', 'one']);
    await client.get('/site/b').expect(['two', 'two']);
  });

  test.each([
    ['arguments', [new Mailer('fake')], 'fake', 'untitled'],
    ['components', { mailer: new Mailer('fake') }, 'fake', 'untitled'],
    ['fields', { title: 'May' }, 'real', 'May'],
  ])('overrides replace %s, for that object alone', async (_what, overrides, server, title) => {
    const module = (await site({}, config('real')).ready).getModule('site');
    expect(module.createObject(Report, overrides)).toMatchObject({ title, mailer: { server } });
    expect(module.createObject(Report)).toMatchObject({ title: 'untitled', mailer: { server: 'real' } });
  });

  test('a shared component that is first made under overrides does not keep them', async () => {
    class Job {
      constructor(public report = inject(Report)) {}
    }
    const module = (await site({}, config('real')).ready).getModule('site');
    expect(module.createObject(Job, { mailer: new Mailer('fake') }).report.mailer.server).toBe('real');
  });
});

describe('aliases', () => {
  test.each([
    [{}, '@app/modules', '/srv/shop/modules'],
    [{}, '@webroot/a.pdf', '/srv/shop/web/a.pdf'],
    [{ webroot: '/var/www' }, '@webroot', '/var/www'],
    [{}, '@web/a.css', '/a.css'],
    [{ baseUrl: '/shop' }, '@web/a.css', '/shop/a.css'],
    [{}, 'plain/@app', 'plain/@app'],
    [{}, '@application/x', false],
  ])('with %j, %s is %s', (config, alias, expected) => {
    new Application({ basePath: '/srv/shop', ...config });
    expect(Piko.getAlias(alias)).toBe(expected);
  });

  test('each application keeps its own, before those of the process', async () => {
    class Home extends Controller {
      indexAction() {
        return [Piko.getAlias('@app'), Piko.getAlias('@lib/x')];
      }
    }
    Piko.setAlias('@lib', '/lib');
    const client = await mount(
      site({ a: Home }, { basePath: '/one' }),
      site({ b: Home }, { basePath: '/two', aliases: { '@lib': '/own' } }),
    );
    await client.get('/site/a').expect(['/one', '/lib/x']);
    await client.get('/site/b').expect(['/two', '/own/x']);
  });
});
