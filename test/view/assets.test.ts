import { rmSync } from 'node:fs';
import { text } from 'node:stream/consumers';
import { setTimeout as wait } from 'node:timers/promises';
import { AssetBundle, PikoResponse, View } from 'piko-express';
import { mount } from '../support/http';
import { INDEX, pages } from './pages';

class BaseAsset extends AssetBundle {
  sourcePath = '@app/base';
  css = ['base.css', 'https://cdn.example/font.css?a=1&b=2'];
}

class SiteAsset extends AssetBundle {
  name = 'site';
  sourcePath = '@app/site';
  css = ['my "style".css'];
  js = ['js/app.js?v=2'];
  dependencies = [BaseAsset];
}

const FILES = {
  [INDEX]: '<%- this.head() %>|<%- this.endBody() %>',
  'base/base.css': 'body{}',
  'site/my "style".css': 'p{}',
  'site/js/app.js': 'go()',
  'site/logo@2x[é].css': 'a{}',
  'site/.env': 'hidden',
  'secret.txt': 'hidden',
};

const rendering = (register, config = {}) =>
  pages(FILES, (controller, params) => (register(controller.getView(), params), controller.render('index')), config);

describe('an asset bundle', () => {
  it('links its files once, after those it depends on and under the mount path, and they are served', async () => {
    const router = rendering((view) => [SiteAsset, BaseAsset, SiteAsset].forEach((bundle) => bundle.register(view)));
    const client = await mount('/t/:tenant', router);
    expect((await client.get("/t/o'k/site")).text.split(/[\n|]/)).toEqual([
      '<link href="/t/o%27k/assets/base/base.css" rel="stylesheet">',
      '<link href="https://cdn.example/font.css?a=1&amp;b=2" rel="stylesheet">',
      '<link href="/t/o%27k/assets/site/my%20%22style%22.css" rel="stylesheet">',
      '<script src="/t/o%27k/assets/site/js/app.js?v=2"></script>',
    ]);
    const style = await client.get('/t/a/assets/site/my%20%22style%22.css');
    expect([style.text, style.type]).toEqual(['p{}', 'text/css']);
    await client.get('/t/a/assets/site/my%20%22style%22.css').set('If-None-Match', style.headers.etag).expect(304);
  });

  it('is served from boot, and known by name, when it is listed in `assets`', async () => {
    const client = await mount(rendering((view) => view.registerAssetBundle('site'), { assets: [SiteAsset] }));
    expect((await client.get('/assets/base/base.css')).text).toBe('body{}');
    expect((await client.get('/site')).text).toContain('/assets/site/js/app.js');
  });

  it('is on every page when it is registered outside a request', async () => {
    const router = rendering(() => {});
    BaseAsset.register((await router.ready).getComponent(View));
    expect((await (await mount('/v2', router)).get('/v2/site')).text).toContain('"/v2/assets/base/base.css"');
  });

  it.each(['site/.env', 'site/..%2Fsecret.txt', 'site/js%2Fapp.js', 'site/none.css', 'site/js', 'site/%E0'])(
    'leaves /assets/%s to the host',
    async (path) => {
      const client = await mount(rendering(() => {}, { assets: [SiteAsset] }));
      expect((await client.get(`/assets/${path}`)).text).toBe('host 404');
    },
  );

  it('has one spelling, which its link uses', async () => {
    class Logo extends SiteAsset {
      css = ['logo@2x[é].css'];
    }
    const client = await mount(rendering((view) => Logo.register(view)));
    expect((await client.get('/site')).text).toContain('"/assets/site/logo@2x%5B%C3%A9%5D.css"');
    await client.get('/assets/site/logo@2x%5B%C3%A9%5D.css').expect(200, 'a{}');
    for (const path of ['%73ite/js/app.js', 'site/%6As/app.js', 'site/js/app%2ejs', 'site/logo%402x%5B%C3%A9%5D.css']) {
      await client.get(`/assets/${path}`).expect(404, 'host 404');
    }
  });

  describe('behind piped middleware that waits after handle()', () => {
    const CSS = '/assets/base/base.css';
    async function changedBy(change) {
      const process = async (request, handler) => change(await wait(20, await handler.handle(request)));
      const router = rendering(() => {}, { assets: [SiteAsset], middleware: [{ process }] });
      return Object.assign(await mount(router), { folder: (await router.ready).basePath });
    }

    it('gets its headers, in partial and conditional answers too', async () => {
      const client = await changedBy((response) => response.withHeader('Cache-Control', 'max-age=9'));
      const { headers } = await client.get(CSS).expect(200, 'body{}').expect('Cache-Control', 'max-age=9');
      await client.get(CSS).set('If-None-Match', headers.etag).expect(304).expect('Cache-Control', 'max-age=9');
      await client.get(CSS).set('Range', 'bytes=0-3').expect(206, 'body').expect('Cache-Control', 'max-age=9');
      await client.head(CSS).expect(200).expect('Content-Length', '6');
    });

    it('can be refused, or read and rewritten', async () => {
      await (await changedBy(() => new PikoResponse('no', { status: 403 }))).get(CSS).expect(403, 'no');
      const client = await changedBy(async (response) => response.withBody(`/**/${await text(response.getBody())}`));
      await client
        .get(CSS)
        .expect(200, '/**/body{}')
        .expect('Content-Type', /^text\/css/);
    });

    it("fails as an ordinary error, without the file's type and caching", async () => {
      const client = await changedBy((response) => response.withHeader('Cache-Control', 'max-age=9'));
      const range = await client.get(CSS).set('Range', 'bytes=99-').expect(416).expect('Content-Range', 'bytes */6');
      rmSync(`${client.folder}/base/base.css`);
      for (const { type, headers } of [range, await client.get(CSS).expect(404)]) {
        expect([type, headers['cache-control'], headers['last-modified']]).toEqual([
          'application/json',
          undefined,
          undefined,
        ]);
      }
    });
  });

  it('stops the boot when it lists a missing file, or depends on itself', async () => {
    class Misspelt extends BaseAsset {
      css = ['bsae.css'];
    }
    class Loop extends AssetBundle {
      dependencies = [Loop];
    }
    await expect(pages(FILES, undefined, { assets: [Misspelt] }).ready).rejects.toThrow(
      /"bsae.css".*Did you mean "base.css"/,
    );
    await expect(pages(FILES, undefined, { assets: [Loop] }).ready).rejects.toThrow(/E_BUNDLE_CYCLE.*Loop -> Loop/);
  });
});

describe('registered scripts and styles', () => {
  it('come once each, files first, in the head or at the end', async () => {
    const register = (view) => {
      view.registerJs('b()');
      view.registerJs('b()');
      view.registerJsFile('@web/a.js');
      view.registerJs('early()', View.POS_HEAD);
      view.registerCSS('old{}', 'theme');
      view.registerCSS('new{}', 'theme');
      view.registerCSSFile('/a.css');
    };
    const client = await mount(rendering(register, { baseUrl: '/static' }));
    expect((await client.get('/site')).text).toBe(
      '<link href="/a.css" rel="stylesheet">\n<style>new{}</style>\n<script>early()</script>|' +
        '<script src="/static/a.js"></script>\n<script>b()</script>',
    );
  });

  it("keep a user's text inside their element or attribute", async () => {
    const text = '</ScRiPt></style><!--"';
    const register = (view) => {
      view.registerJs(JSON.stringify(text));
      view.registerCSS(text);
      view.registerJsFile(`/a.js?${text}`);
    };
    const page = (await (await mount(rendering(register))).get('/site')).text;
    const [, script] = /<script>(.*?)<\/script/is.exec(page);
    expect(new Function(`return ${script}`)()).toBe(text);
    expect(/<style>(.*?)<\/style/is.exec(page)[1]).toBe('</ScRiPt><\\/style><!--"');
    expect(page).toContain('src="/a.js?&lt;/ScRiPt&gt;&lt;/style&gt;&lt;!--&quot;"');
  });

  it("carry the host's CSP nonce", async () => {
    const nonce = (_req, res, next) => ((res.locals.cspNonce = 'n1'), next());
    const client = await mount(
      nonce,
      rendering((view) => view.registerJs('go()')),
    );
    expect((await client.get('/site')).text).toBe('|<script nonce="n1">go()</script>');
  });
});

describe('a bundle for the head that depends on one for the end of the body', () => {
  const bundle = (name, jsPosition, dependencies = []) =>
    class extends AssetBundle {
      name = name;
      js = [`/${name}.js`];
      jsPosition = jsPosition;
      dependencies = dependencies;
    };
  const Base = bundle('base', 'end');
  const Library = bundle('library', 'end', [Base]);
  const [Early, Late] = [bundle('early', 'head', [Library]), bundle('late', 'end', [Library])];

  it.each([
    [[Early, Late], 'base library early | late'],
    [[Late, Early], 'base library early | late'],
    [[Late], '| base library late'],
  ])('has its dependencies first', async (bundles, order) => {
    const action = (controller) => {
      for (const each of bundles) each.register(controller.getView());
      return controller.render('index');
    };
    const { text } = await (await mount(pages(FILES, action))).get('/site');
    expect(text.match(/\w+(?=\.js)|\|/g).join(' ')).toBe(order);
  });
});
