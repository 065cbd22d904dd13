import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import express from 'express';
import {
  AfterEndBodyEvent,
  AfterHeadEvent,
  AfterRenderEvent,
  BeforeEndBodyEvent,
  BeforeHeadEvent,
  BeforeRenderEvent,
  html,
  Module,
  pikoRouter,
  Controller,
  View,
} from 'piko-express';
import { folderWith } from '../support/files';
import { mount, serve } from '../support/http';
import { INDEX, pages } from './pages';

const textOf = async (router, path = '/site') => (await (await mount(router)).get(path)).text;
const LAYOUT = { 'layouts/main.ejs': '[<%= this.title %>|<%- content %>]' };

describe('a view', () => {
  it('has the View as `this` and `view`, escapes its data, and is set in the layout', async () => {
    const router = pages(
      {
        ...LAYOUT,
        [INDEX]: '<% view.title = name %><a href="<%= this.getUrl("site/default/index", { name }) %>"><%= name %></a>',
      },
      (controller, { name }) => controller.render('index', { name }),
      { routes: { '/home': 'site/default/index' } },
    );
    const response = await (await mount(router)).get('/home').query({ name: `<i a="'">&` });
    const escaped = '&lt;i a=&quot;&#39;&quot;&gt;&amp;';
    expect(response.text).toBe(`[${escaped}|<a href="/home?name=%3Ci+a%3D%22%27%22%3E%26">${escaped}</a>]`);
    expect(response.headers['content-type']).toBe('text/html; charset=utf-8');
  });

  it("sees the host's locals, under its own data", async () => {
    const app = express();
    Object.assign(app.locals, { a: 'app', b: 'app', c: 'app' });
    app.use((_req, res, next) => (Object.assign(res.locals, { b: 'res', c: 'res' }), next()));
    app.use(pages({ [INDEX]: '<%= [a, b, c] %>' }, (controller) => controller.render('index', { c: 'data' })));
    expect((await (await serve(app)).get('/site')).text).toBe('app,res,data');
  });

  it('renders partials beside it, by alias, from `paths` and with include()', async () => {
    const files = {
      [INDEX]:
        '<%- this.render("row", { n: 1 }) %> <%- this.render("@app/shared/a") %> <%- this.render("b") %> <%- include("row") %>',
      'modules/site/views/default/row.ejs': 'row<%= n %>',
      'shared/a.ejs': 'a',
      'more/b.ejs': 'b',
    };
    const config = { components: { view: { paths: ['@app/more'] } } };
    expect(await textOf(pages(files, (controller) => controller.render('index', { n: 2 }), config))).toBe(
      'row1 a b row2',
    );
  });

  it('says where it looked for a missing file', async () => {
    const { status, body } = await (await mount(pages({}))).get('/site');
    expect([status, body.code]).toEqual([500, 'E_VIEW_NOT_FOUND']);
    expect(body.hostError).toContain(INDEX);
  });

  it.each([
    ['a byte-order mark', Buffer.from('\uFEFFcafé')],
    ['UTF-16', Buffer.from('\uFEFFcafé', 'utf16le')],
  ])('may be saved with %s', async (_name, bytes) => {
    expect(await textOf(pages({ [INDEX]: bytes }))).toBe('café');
  });

  it('names a file in a legacy code page', async () => {
    expect(await textOf(pages({ [INDEX]: Buffer.from('a\ncafé!', 'latin1') }))).toMatch(
      /index\.ejs is not valid UTF-8 \(line 2\)/,
    );
  });

  it.each([
    [false, 'second version'],
    [true, 'first'],
  ])("follows edits unless the host's view cache is on (%s)", async (cache, expected) => {
    const router = pages({ [INDEX]: 'first' });
    const client = await serve(express().set('view cache', cache).use(router));
    await client.get('/site');
    writeFileSync(join((await router.ready).basePath, INDEX), 'second version');
    expect((await client.get('/site')).text).toBe(expected);
  });

  it("goes to the host's engine when it has another extension", async () => {
    const files = { ...LAYOUT, 'modules/site/views/default/index.pug': '- view.title = "T"\np= name' };
    const app = express().set('view engine', 'pug');
    app.use(pages(files, (controller) => controller.render('index', { name: '<a>' })));
    expect((await (await serve(app)).get('/site')).text).toBe('[T|<p>&lt;a&gt;</p>]');
  });

  it('is sent in its charset, with entities for what that lacks', async () => {
    const client = await mount(
      pages({ [INDEX]: 'é€' }, undefined, { components: { view: { charset: 'ISO-8859-1' } } }),
    );
    const response = await fetch(`${client.url}/site`);
    expect(response.headers.get('content-type')).toBe('text/html; charset=iso-8859-1');
    expect(Buffer.from(await response.arrayBuffer()).toString('latin1')).toBe('é&#8364;');
  });

  it('works with no application', () => {
    const view = new View();
    view.paths = [folderWith({ 'mail.ejs': 'Hello <%= name %>' })];
    expect(view.render('mail', { name: 'A&B' })).toBe('Hello A&amp;B');
  });
});

describe('a layout', () => {
  const withLayout = (layout) => (controller) => ((controller.layout = layout), 'x');

  it.each([
    [undefined, '[|x]'],
    ['print', 'print x'],
    ['@app/other/bare', 'bare x'],
    [false, 'x'],
  ])('%s gives %s', async (layout, expected) => {
    const files = { ...LAYOUT, 'layouts/print.ejs': 'print <%- content %>', 'other/bare.ejs': 'bare <%- content %>' };
    expect(await textOf(pages(files, withLayout(layout)))).toBe(expected);
  });

  it('may be missing only when nobody has named it', async () => {
    expect(await textOf(pages({}, withLayout(undefined)))).toBe('x');
    expect(await textOf(pages({}, withLayout('main')))).toMatch(/E_VIEW_NOT_FOUND.*layouts\/main\.ejs/s);
  });

  it("comes from the module's layoutPath, which submodules follow", async () => {
    class DefaultController extends Controller {
      indexAction() {
        return 'x';
      }
    }
    const admin = { class: Module, controllerMap: { default: DefaultController } };
    const router = pikoRouter({
      basePath: folderWith({ ...LAYOUT, 'blog/main.ejs': 'blog <%- content %>' }),
      modules: { blog: { class: Module, layoutPath: '@app/blog', modules: { admin } } },
    });
    expect(await textOf(router, '/blog/admin')).toBe('blog x');
  });
});

it('takes views, partials and layouts from the first theme that has them', async () => {
  const files = {
    ...LAYOUT,
    [INDEX]: 'plain',
    'modules/site/views/default/part.ejs': 'plain part',
    'base/default/index.ejs': 'base',
    'dark/default/index.ejs': 'dark, <%- this.render("part") %>',
    'dark/layouts/main.ejs': '(<%- content %>)',
  };
  const themeMap = {
    '@app/modules/site/views': ['@app/none', '@app/dark', '@app/base'],
    '@app/layouts': '@app/dark/layouts',
  };
  expect(await textOf(pages(files, undefined, { components: { view: { themeMap } } }))).toBe('(dark, plain part)');
});

it('lets listeners change what is rendered, the head and the end of the body', async () => {
  const router = pages({ [INDEX]: '<%= word %> <%- this.head() %> <%- this.endBody() %>' });
  const view = (await router.ready).getComponent(View);
  view.on(BeforeRenderEvent, (event) => (event.model.word = 'given'));
  view.on(AfterRenderEvent, (event) => (event.output += '!'));
  view.on(BeforeHeadEvent, () => view.registerCSS('a{}'));
  view.on(AfterHeadEvent, (event) => (event.output += 'H'));
  view.on(BeforeEndBodyEvent, () => view.registerJs('go()'));
  view.on(AfterEndBodyEvent, (event) => (event.output += 'E'));
  expect(await textOf(router)).toBe('given <style>a{}</style>H <script>go()</script>E!');
});

it('forgets what a request has set or attached, and keeps what was set before', async () => {
  const files = {
    [INDEX]: '<%= this.params.trail %> <%= this.who?.() %> <%= this.shout("a") %>',
    'dark/default/index.ejs': 'dark',
  };
  const router = pages(files, (controller, { who, dark }) => {
    const view = controller.getView();
    if (dark) view.themeMap['@app/modules/site/views'] = '@app/dark';
    if (who) {
      view.params.trail.push(who);
      view.attachBehavior('who', () => who);
      view.on(AfterRenderEvent, (event) => (event.output += '!'));
    }
    return controller.render('index');
  });
  const view = (await router.ready).getComponent(View);
  view.params.trail = ['home'];
  view.attachBehavior('shout', (text) => text.toUpperCase());
  const client = await serve(express().enable('view cache').use(router));
  expect((await client.get('/site?who=ada')).text).toBe('home,ada ada A!');
  expect((await client.get('/site?dark=1')).text).toBe('dark');
  expect((await client.get('/site')).text).toBe('home  A');
});

it('escapes the values of the html tag once, also in lists and in a view', async () => {
  const list = html`<ul>${['<', null].map((item) => html`<li>${item}</li>`)}${html.raw('<hr>')}</ul>`;
  const expected = '<ul><li>&lt;</li><li></li><hr></ul>';
  expect(await textOf(pages(LAYOUT, () => list))).toBe(`[|${expected}]`);
  expect(await textOf(pages({ [INDEX]: '<%= list %>' }, (controller) => controller.render('index', { list })))).toBe(
    expected,
  );
});

it('ends a view, a partial or a layout at a return, with its output so far', async () => {
  const files = {
    [INDEX]: '<%= [1].map((n) => { return n + 1; }) %><%- include("part") %><% if (true) return %>never',
    'modules/site/views/default/part.ejs': '<%= "<" %><%= null %><% return false %>never',
    'layouts/main.ejs': '[<%- content %>]<% return %>never',
  };
  await (await mount(pages(files))).get('/site').expect(200, '[2&lt;]');
});

it('expands an alias in a view', async () => {
  const files = { [INDEX]: '<%= this.getAlias("@web/logo.png") %> <%= this.getAlias("@none/a") %>' };
  await (await mount(pages(files, undefined, { baseUrl: '/static' }))).get('/site').expect('/static/logo.png false');
});

it('lets behaviors keep the names getAlias and pass', async () => {
  const action = (controller, { own }) => {
    const view = controller.getView();
    if (!own) return [view.getAlias('@web')];
    return [view.attachBehavior('getAlias', () => 1).getAlias(), controller.attachBehavior('pass', () => 2).pass()];
  };
  const client = await mount(pages({}, action, { baseUrl: '/static' }));
  await client.get('/site?own=1').expect(200, [1, 2]);
  await client.get('/site').expect(['/static']);
});
