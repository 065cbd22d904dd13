import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import ejs3 from 'ejs3';
import ejsMate from 'ejs-mate';
import express from 'express';
import expressLayouts from 'express-ejs-layouts';
import { engine as handlebars } from 'express-handlebars';
import { AfterRenderEvent, BeforeRenderEvent, Controller, html, View } from 'piko-express';
import { I18n } from 'piko-express/i18n';
import { folderWith } from '../support/files';
import { serve } from '../support/http';
import { site } from '../support/site';

const PATHS = { view: { paths: ['@app/views'] } };
const LINKED = { view: { paths: ['@app/link'] } };
const MAIN = { 'layouts/main.ejs': 'piko[<%= this.title %>|<%- content %>]' };
const HOST_LAYOUT = { 'views/layout.ejs': '<!doctype html><%= who %>(<%- body %>)' };
const withEjs3 = (app) => app.engine('ejs', ejs3.__express);
const withLayouts = (app) => app.use(expressLayouts);
const withLocals = (locals) => (app) => app.use((_req, res, next) => (Object.assign(res.locals, locals), next()));

/** Renders the view `orders` with `res.render` and with a controller, in one host. */
async function both(
  files,
  { setUp = () => {}, components = {}, data = {}, before = () => {}, cache = false, wrap = (layer) => layer } = {},
) {
  const basePath = folderWith(files);
  const model = () => ({ who: '"Ann" <', ...data });
  class DefaultController extends Controller {
    indexAction() {
      before(this);
      return this.render('orders', model());
    }
  }
  const app = express().set('views', join(basePath, 'views')).set('view engine', 'ejs').set('view cache', cache);
  symlinkSync(join(basePath, 'views'), join(basePath, 'link'), 'dir');
  setUp(app, basePath);
  app.get('/old', (_req, res) => res.render('orders', model()));
  app.use(wrap(site({ default: DefaultController }, { basePath, components: { i18n: I18n, ...components } })));
  app.use((error, _req, res, _next) => res.status(500).send(error.message));
  const client = await serve(app);
  const get = async (path) => {
    const { status, headers, text } = await client.get(path);
    return { status, type: headers['content-type'], text };
  };
  return { old: await get('/old'), moved: await get('/site') };
}

const ANN = '&#34;Ann&#34; &lt;';

describe.each([
  ['with no `paths`', {}],
  ['with the folder in `paths`', { components: PATHS }],
  ['with a symbolic link to the folder in `paths`', { components: LINKED }],
  ['with the view cache', { components: PATHS, cache: true }],
])("a template of the host's, %s, gives the page of res.render", (_how, options) => {
  it.each([
    [
      'EJS 7',
      { 'views/orders.ejs': '<%= who %><%- include("a/row") %>', 'views/a/row.ejs': '!' },
      undefined,
      `${ANN}!`,
    ],
    ['EJS 3', { 'views/orders.ejs': '<%= who %>' }, withEjs3, ANN],
    [
      'express-ejs-layouts',
      {
        'views/orders.ejs': 'a<%- contentFor("side") %>b',
        'views/layout.ejs': '<%- body %>|<%- defineContent("side") %>',
      },
      withLayouts,
      'a|b',
    ],
    [
      "express-ejs-layouts, beside the layer's default layout",
      { ...MAIN, ...HOST_LAYOUT, 'views/orders.ejs': 'a' },
      withLayouts,
      `<!doctype html>${ANN}(a)`,
    ],
    [
      'ejs-mate',
      { ...MAIN, ...HOST_LAYOUT, 'views/orders.ejs': '<% layout("layout") %>a' },
      (app) => app.engine('ejs', ejsMate),
      `<!doctype html>${ANN}(a)`,
    ],
    [
      'another delimiter',
      { 'views/orders.ejs': '<?= who ?><%= this.title %>' },
      (app) => withEjs3(app).set('view options', { delimiter: '?' }),
      `${ANN}<%= this.title %>`,
    ],
    [
      'an engine that sets its own options',
      { 'views/orders.ejs': '[%= who %]' },
      (app) =>
        app.engine('ejs', (file, data, done) =>
          ejs3.renderFile(file, data, { openDelimiter: '[', closeDelimiter: ']' }, done),
        ),
      ANN,
    ],
    [
      'Pug',
      { ...MAIN, 'views/orders.pug': 'extends base\nblock a\n  p= who', 'views/base.pug': 'doctype html\nblock a' },
      (app) => app.set('view engine', 'pug'),
      '<!DOCTYPE html><p>&quot;Ann&quot; &lt;</p>',
    ],
    [
      'express-handlebars',
      {
        'views/orders.hbs': '{{> row}}',
        'views/partials/row.hbs': '{{who}}',
        'views/layouts/main.hbs': '({{{body}}})',
      },
      (app) => app.engine('hbs', handlebars({ extname: '.hbs' })).set('view engine', 'hbs'),
      '(&quot;Ann&quot; &lt;)',
    ],
    ['orders/index.ejs', { 'views/orders/index.ejs': 'index' }, undefined, 'index'],
    [
      'its own `__` and `view`',
      { 'views/orders.ejs': '<%= __("Hello") %> <%= view %>' },
      withLocals({ __: (text) => `${text}!`, view: 'grid' }),
      'Hello! grid',
    ],
    [
      'several folders',
      { 'views/row.ejs': 'row', 'more/orders.ejs': 'more <%- include("row") %>' },
      (app, root) => app.set('views', [join(root, 'views'), join(root, 'more')]),
      'more row',
    ],
    [
      'a `this` that is not the View',
      {
        'views/layout.ejs': '(<%- body %>)',
        'views/orders.ejs':
          'this.title <%# this %><%= "this" /* this */ %> <% [1].forEach(function () { %><%= this.n %><% }, { n: 2 }) %>',
      },
      withLayouts,
      '(this.title this 2)',
    ],
    [
      'a res.render that goes by the name',
      { 'views/orders.ejs': '<%= active %>' },
      (app) =>
        app.use((_req, res, next) => {
          const render = res.render.bind(res);
          res.render = (name, data, done) => render(name, { ...data, active: name }, done);
          next();
        }),
      'orders',
    ],
  ])('%s', async (_name, files, setUp, text) => {
    const { old, moved } = await both(files, { ...options, setUp });
    expect(moved).toEqual(old);
    expect(moved).toEqual({ status: 200, type: 'text/html; charset=utf-8', text });
  });
});

it("gives the host's error handler the failure of its template", async () => {
  const { old, moved } = await both({ 'views/orders.ejs': '<%= nothing %>' });
  expect(moved).toEqual(old);
  expect(moved.text).toMatch(/nothing is not defined/);
});

it("names the host's folder among those in which a view is missing", async () => {
  expect((await both({})).moved.text).toMatch(/E_VIEW_NOT_FOUND.*default\/orders\.ejs.*\/views\/orders\.ejs/s);
});

describe("a template in the host's folder that was written for the View", () => {
  const THEME = { view: { ...PATHS.view, themeMap: { '@app/views': '@app/dark' } } };

  it.each([
    [
      '`this`',
      { 'views/orders.ejs': '<% this.title = "T" %><%= this.getUrl("site/default/index") %>' },
      'T|/site/default/index',
    ],
    ['`this` in a template string', { 'views/orders.ejs': '<%= `in ${this.language}` %>' }, '|in en'],
    ['`this` under another name', { 'views/orders.ejs': '<% const page = this; page.title = "T" %>' }, 'T|'],
    ['a behavior', { 'views/orders.ejs': '<%= this.shout("a") %>' }, '|A'],
    ['`view`', { 'views/orders.ejs': '<% view.title = "T" %><%- view.render("row") %>', 'views/row.ejs': 'r' }, 'T|r'],
    [
      '`view`, for a partial beside it',
      { 'views/orders/index.ejs': '<%- view.render("row") %>', 'views/orders/row.ejs': 'r' },
      '|r',
    ],
    ['`__`', { 'views/orders.ejs': '<%= __("app", "Hi {a}", { a: 1 }) %>' }, '|Hi 1'],
    [
      '`this` in a partial',
      { 'views/orders.ejs': '<%- include("a") %>', 'views/a.ejs': '<%= this.language %>' },
      '|en',
    ],
    ['a partial by alias', { 'views/orders.ejs': '<%- include("@app/x/a") %>', 'x/a.ejs': 'a' }, '|a'],
    ['a theme', { 'views/orders.ejs': 'plain', 'dark/orders.ejs': 'dark' }, '|dark'],
    [
      'a themed partial',
      { 'views/orders.ejs': '<%- include("a") %>', 'views/a.ejs': '', 'dark/a.ejs': 'dark' },
      '|dark',
    ],
    [
      "a theme's view with the original's partial",
      { 'views/orders.ejs': '', 'views/a.ejs': 'a', 'dark/orders.ejs': 'dark <%- include("a") %>' },
      '|dark a',
    ],
    ['the html tag', { 'views/orders.ejs': '<% for (const item of list) { %><%= item %><% } %>' }, '|<hr>'],
    ['UTF-16', { 'views/orders.ejs': Buffer.from('\uFEFFcafé', 'utf16le') }, '|café'],
  ])('keeps %s', async (_name, files, text) => {
    const before = (controller) => controller.getView().attachBehavior('shout', (word) => word.toUpperCase());
    const options = { components: THEME, data: { list: [html`<hr>`] }, before };
    for (const setUp of [undefined, withEjs3])
      for (const cache of [false, true])
        expect((await both({ ...MAIN, ...files }, { ...options, setUp, cache })).moved.text).toBe(`piko[${text}]`);
  });

  it('keeps its events', async () => {
    const before = (controller) => {
      const view = controller.module.getApplication().getComponent(View);
      view.on(BeforeRenderEvent, (event) => (event.file = event.file.replace('orders', 'other')));
      view.on(BeforeRenderEvent, (event) => (event.model.who = 'Bo'));
      view.on(AfterRenderEvent, (event) => (event.output += '!'));
    };
    const { moved } = await both({ 'views/orders.ejs': '', 'views/other.ejs': '<%= who %>' }, { before });
    expect(moved.text).toBe('Bo!');
  });
});

describe("with the host's layout and the layer's", () => {
  const files = { ...MAIN, ...HOST_LAYOUT, 'layouts/print.ejs': 'print[<%- content %>]', 'views/orders.ejs': 'a' };
  const textOf = async (more, options) =>
    (await both({ ...files, ...more }, { setUp: withLayouts, ...options })).moved.text;

  it.each([
    [undefined, `<!doctype html>${ANN}(a)`],
    [false, `<!doctype html>${ANN}(a)`],
    [true, 'piko[|a]'],
    ['print', 'print[a]'],
  ])("a controller's layout %s gives %s", async (layout, text) => {
    expect(await textOf({}, { before: (controller) => (controller.layout = layout) })).toBe(text);
  });

  it("`layout: false` in the data turns off the host's", async () => {
    expect(await textOf({}, { data: { layout: false } })).toBe('piko[|a]');
  });

  it("a template that uses `this` gets the layer's, and one that uses `view` the host's", async () => {
    expect(await textOf({ 'views/orders.ejs': '<%= this.language %>' })).toBe('piko[|en]');
    expect(await textOf({ 'views/orders.ejs': '<%= view.language %>' })).toBe(`<!doctype html>${ANN}(en)`);
  });

  it("a module's view gets the layer's, also when the host's folder holds the module", async () => {
    const setUp = (app, root) => withLayouts(app).set('views', [join(root, 'views'), root]);
    expect(await textOf({ 'modules/site/views/default/orders.ejs': 'own' }, { setUp })).toBe('piko[|own]');
  });
});

it("never sends the source of a partial that has the host's delimiter", async () => {
  const { moved } = await both(
    { 'modules/site/views/default/orders.ejs': '<%- include("row") %>', 'views/row.ejs': '<?= who ?>' },
    { components: PATHS, setUp: (app) => withEjs3(app).set('view options', { delimiter: '?' }) },
  );
  expect(moved.text).toMatch(/E_ASYNC_VIEW.*row\.ejs/);
});

describe.each([
  ['`view options`', (app) => withEjs3(app).set('view options', { delimiter: '?' })],
  ['`app.locals`', (app) => (withEjs3(app).locals.delimiter = '?')],
])("with the host's delimiter in %s", (_where, setUp) => {
  const own = { 'modules/site/views/default/orders.ejs': '<?xml ?><%= 1 %>' };

  it.each([PATHS, LINKED])(
    "the host renders its layout, and the layer a module's view, with %j",
    async (components) => {
      const files = { ...own, 'views/frame.ejs': '(<?- content ?>)' };
      const before = (controller) => (controller.layout = 'frame');
      expect((await both(files, { setUp, components, before })).moved.text).toBe('(<?xml ?>1)');
    },
  );
});

it("renders a template in the delimiter of the app that the layer's own app is mounted on", async () => {
  const { old, moved } = await both(
    { 'views/orders.ejs': '<?= who ?>' },
    {
      components: PATHS,
      setUp: (app) => withEjs3(app).set('view options', { delimiter: '?' }),
      wrap: (layer) => express().use(layer),
    },
  );
  expect([moved.text, old.text]).toEqual([ANN, ANN]);
});
