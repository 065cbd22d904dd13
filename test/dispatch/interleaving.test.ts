import { Controller, fromExpress } from 'piko-express';
import { signal } from '../http/fast';
import { folderWith } from '../support/files';
import { mount } from '../support/http';
import { site } from '../support/site';

const COUNT = 200;
const basePath = folderWith({
  'layouts/main.ejs': '<%= this.title %>|<%- this.head() %>|<%- content %>',
  'modules/site/views/page/show.ejs': "<%= this.getUrl('site/page/show', { id }) %>|<%= file %>",
});

/** Keeps callbacks until every request has brought one, then calls them from a timer of the last request. */
function sharedTimer() {
  const waiting = [];
  return (callback) => {
    if (waiting.push(callback) === COUNT) setTimeout(() => waiting.reverse().forEach((call) => call()));
  };
}

const expressStyle = (wait) => (_req, _res, next) => wait(next);
const pikoStyle = (wait) => ({
  process: (request, handler) => new Promise((resolve) => wait(() => resolve(handler.handle(request)))),
});

test.each([
  ['with no middleware', () => ({})],
  ['after a shared timer of the host', (wait) => ({ before: [expressStyle(wait)] })],
  ['across Express middleware on a shared timer', (wait) => ({ middleware: [fromExpress(expressStyle(wait))] })],
  ['across Piko middleware on a shared timer', (wait) => ({ middleware: [pikoStyle(wait)] })],
  ['across a filter on a shared timer', (wait) => ({ filters: { wait: pikoStyle(wait) } })],
  ['across an upload', (wait) => ({ middleware: [pikoStyle(wait)], upload: true })],
])(`${COUNT} interleaved requests keep their own title, assets and URLs %s`, async (_name, arrange) => {
  const { before = [], middleware = [], filters = {}, upload } = arrange(sharedTimer());
  const everyone = signal();
  let inside = 0;
  class PageController extends Controller {
    static filters = filters;
    async showAction({ id }) {
      this.getView().title = `title ${id}`;
      this.getView().registerCSSFile(`/${id}.css`);
      if (++inside === COUNT) everyone.resolve();
      await everyone;
      return this.render('show', { id, file: await this.request.getUploadedFiles().file?.[0].getStream().toArray() });
    }
  }
  const layer = site({ page: PageController }, { basePath, middleware, routes: { '/page/:id': 'site/page/show' } });
  const client = await mount('/t/:tenant', ...before, layer);
  const pages = await Promise.all(
    Array.from({ length: COUNT }, (_, id) => {
      const request = client.post(`/t/t${id}/page/${id}`);
      return upload ? request.attach('file', Buffer.from(`file ${id}`), 'a.txt') : request;
    }),
  );
  pages.forEach(({ text }, id) => {
    const [title, head, url, file] = text.split('|');
    expect([title, head.match(/\/\d+\.css/g), url, file]).toEqual([
      `title ${id}`,
      [`/${id}.css`],
      `/t/t${id}/page/${id}`,
      upload ? `file ${id}` : '',
    ]);
  });
});
