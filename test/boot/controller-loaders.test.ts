import { Controller, Module, pikoRouter } from 'piko-express';
import { mount } from '../support/http';

class PostController extends Controller {
  indexAction() {
    return { loaded: true };
  }
}
const withLoaders = (controllerLoaders) => pikoRouter({ modules: { blog: { class: Module, controllerLoaders } } });

test.each([
  ['require()', () => PostController],
  ['import()', async () => ({ default: PostController })],
])('the boot takes a controller from a function that calls %s', async (_name, load) => {
  const loader = jest.fn(load);
  const piko = withLoaders({ post: loader });
  expect(loader).not.toHaveBeenCalled();
  await (await mount(piko)).get('/blog/post').expect(200, { loaded: true });
});

test.each([
  [{ post: PostController }, 'must be a function that imports a file'],
  [{ post: () => ({}) }, 'must export a subclass of Controller'],
  [{ blogPost: () => PostController }, 'in kebab case'],
])('%p stops the boot', (loaders, message) => expect(withLoaders(loaders).ready).rejects.toThrow(message));
