import { Controller, Module, pikoRouter } from 'piko-express';
import { site } from '../support/site';

class Post extends Controller {
  viewAction() {}
  deleteAllAction() {}
}
const pass = { process: (request, handler) => handler.handle(request) };
const postWith = (statics) => Object.assign(class extends Post {}, statics);
const failure = (code, message) => ({ code, message: expect.stringMatching(message) });

test.each([
  [{ routes: { '/': 'site/post/veiw' } }, 'E_UNKNOWN_ACTION', /veiw.*"view"/],
  [{ routes: { '/': 'site/post/deleteAll' } }, 'E_UNKNOWN_ACTION', /deleteAll.*"delete-all"/],
  [{ routes: { '/': 'site/psot/view' } }, 'E_UNKNOWN_CONTROLLER', /"psot".*"post"/],
  [{ routes: { '/': 'stie/post/view' } }, 'E_UNKNOWN_MODULE', /"stie".*"site"/],
  [{ routes: { '/:action': 'stie/post/:action' } }, 'E_UNKNOWN_MODULE', /:action.*"stie".*"site"/],
  [{ routes: { '/:a/:b': 'stie/:a/:b' } }, 'E_UNKNOWN_MODULE', /"stie".*"site"/],
  [{ routes: { '/:action': 'site/psot/:action' } }, 'E_UNKNOWN_CONTROLLER', /"psot".*"post"/],
  [{ errorRoute: 'site/post/vew' }, 'E_UNKNOWN_ACTION', /errorRoute.*vew.*"view"/],
  [{ bootstrap: ['sit'] }, 'E_UNKNOWN_MODULE', /"sit".*"site"/],
  [{ rutes: {} }, 'E_UNKNOWN_OPTION', /"rutes".*"routes"/],
  [{ components: { view: { charst: 'x' } } }, 'E_UNKNOWN_OPTION', /"charst".*"charset"/],
  [{ modules: { a: { class: Module, layoutPth: '' } } }, 'E_UNKNOWN_OPTION', /"layoutPth".*"layoutPath"/],
  [{ modules: { a: Post } }, 'E_INVALID_OPTION', /"a".*Module/],
  [
    { modules: { a: Object.assign(class extends Module {}, { routes: {} }) } },
    'E_UNKNOWN_OPTION',
    /routes must not be static/,
  ],
  [
    {
      modules: {
        a: class extends Module {
          behaviors() {}
        },
      },
    },
    'E_UNKNOWN_OPTION',
    /behaviors\(\).*static filters/,
  ],
  [{ routes: { '/caf\uFFFD': 'site/post/view' } }, 'E_INVALID_ROUTE', /UTF-8/],
  [{ routes: { '/': 'site/page/view' } }, 'E_UNKNOWN_CONTROLLER', /modules.site.controllers/],
  [{ implicitRoutes: 'no' }, 'E_INVALID_OPTION', /implicitRoutes/],
  [{ bodyLimit: true }, 'E_INVALID_OPTION', /bodyLimit/],
  [{ uploadLimit: [] }, 'E_INVALID_OPTION', /uploadLimit/],
  [{ middleware: [() => {}] }, 'E_INVALID_MIDDLEWARE', /fromExpress/],
  [{ middleware: [{ ...pass, only: ['view'] }] }, 'E_INVALID_MIDDLEWARE', /static filters/],
])('the configuration %j stops the boot with %s', async (config, code, message) => {
  await expect(site({ post: Post }, config).ready).rejects.toMatchObject(failure(code, message));
});

test.each([
  [{ filters: { a: { ...pass, only: ['veiw'] } } }, 'E_UNKNOWN_ACTION', /"veiw".*"view"/],
  [{ filters: { a: { ...pass, except: ['deleteAll'] } } }, 'E_UNKNOWN_ACTION', /"deleteAll".*"delete-all"/],
  [{ filters: { a: { ...pass, only: 'view' } } }, 'E_INVALID_OPTION', /"a".*array/],
  [{ filters: { a: { ...pass, except: [/view/] } } }, 'E_INVALID_OPTION', /"a".*action ids/],
  [{ filter: { a: pass } }, 'E_UNKNOWN_OPTION', /filter would never run.*static filters/],
  [{ fitlers: [pass] }, 'E_UNKNOWN_OPTION', /static filters/],
  [{ behaviors: { a: pass } }, 'E_UNKNOWN_OPTION', /static filters/],
  [{ filters: { auth: null } }, 'E_UNKNOWN_FILTER', /"auth"/],
  [{ filters: { auth: undefined } }, 'E_INVALID_MIDDLEWARE', /"auth"/],
  [{ params: { veiw: {} } }, 'E_UNKNOWN_ACTION', /"veiw".*"view"/],
  [{ params: { view: { id: 'itn' } } }, expect.stringMatching(/^E_/), /itn.*"int"/],
])('a controller with %j stops the boot', async (statics, code, message) => {
  await expect(site({ post: postWith(statics) }).ready).rejects.toMatchObject(failure(code, message));
});

test.each([
  ['delete_allAction', 'E_DUPLICATE_ACTION'],
  ['beforeAction', 'E_ACTION_HOOK'],
])('a method %s stops the boot with %s', async (method, code) => {
  class Heir extends Post {
    [method]() {}
  }
  await expect(site({ post: Heir }).ready).rejects.toMatchObject(failure(code, method));
});

test('filters that are not static stop the boot', async () => {
  class Blog extends Module {
    filters = { pass };
  }
  await expect(pikoRouter(Blog).ready).rejects.toMatchObject({ code: 'E_INSTANCE_FILTERS' });
});
