import { Controller, Module, pikoRouter, Router } from 'piko-express';

class PostController extends Controller {
  indexAction() {}
  viewAction() {}
}

class BlogModule extends Module {
  controllerMap = { post: PostController };
}

const routerOf = async (piko = pikoRouter({ modules: { blog: BlogModule } })) =>
  (await piko.ready).getComponent(Router);

let warn;
beforeEach(() => (warn = jest.spyOn(console, 'warn').mockImplementation(() => {})));
afterEach(() => jest.restoreAllMocks());

test('getUrl warns once of a handler that is no action, and names the nearest', async () => {
  const router = await routerOf();
  expect([router.getUrl('blog/psot/view'), router.getUrl('/blog/psot/view')]).toEqual(Array(2).fill('/blog/psot/view'));
  expect(warn.mock.calls).toEqual([[expect.stringMatching(/"blog\/psot\/view".* Did you mean "blog\/post\/view"\?/)]]);
});

test('it is silent on links that work, on a router with no actions, and in production', async () => {
  const router = await routerOf();
  for (const handler of ['', '/', 'blog/post', '/blog/post/view']) router.getUrl(handler);
  (await routerOf(pikoRouter(BlogModule))).getUrl('post/view');
  new Router().getUrl('any/name');
  jest.replaceProperty(process, 'env', { ...process.env, NODE_ENV: 'production' });
  router.getUrl('blog/post/veiw');
  expect(warn).not.toHaveBeenCalled();
});
