/** How each runner's test gets its tools, replaces `./greeting`, and spies on a method. */
function toolsOf(runner, isEsm, load, greeting) {
  if (runner === 'node:test') return { head: load('{ mock, test }', 'node:test'), spyOn: 'mock.method' };
  if (runner === 'vitest') {
    const head = "import { test, vi } from 'vitest';";
    return { head, spyOn: 'vi.spyOn', mock: `vi.mock('${greeting}', () => ({ greeting: () => 'mocked' }));` };
  }
  return {
    head: isEsm ? "import { jest } from '@jest/globals';" : '',
    spyOn: 'jest.spyOn',
    mock: `jest.${isEsm ? 'unstable_mockModule' : 'mock'}('${greeting}', () => ({ greeting: () => 'mocked' }));`,
  };
}

/**
 * A controller, what it imports, and a test that fails if the library has a copy of its own of a controller, a
 * module, a catalogue or piko.config. They are for a project in which `make:module blog` has run.
 */
export function oneCopyFiles(runner, isEsm, extension) {
  const usesImport = isEsm || extension === 'ts';
  const end = isEsm ? '.js' : '';
  const load = (binding, from) =>
    usesImport ? `import ${binding} from '${from}';` : `const ${binding} = require('${from}');`;
  const main = usesImport ? 'export default' : 'module.exports =';
  const tools = toolsOf(runner, isEsm, load, `./greeting${end}`);
  // Vitest replaces no module for `require`, and Node 20 none at all.
  const isMixed = runner === 'vitest' && !usesImport;
  const mock = isMixed ? undefined : tools.mock;
  // Jest does not move `unstable_mockModule` above the imports.
  const own = (name, from) =>
    runner === 'jest' && isEsm ? `const { default: ${name} } = await import('${from}${end}');` : load(name, from + end);

  return {
    [`greeting.${extension}`]: `${usesImport ? 'export const ' : 'exports.'}greeting = () => 'real';`,
    [`loads.${extension}`]: `${main} [];`,
    [`messages/fr.${extension}`]: `${load('loads', `../loads${end}`)} loads.push('fr'); ${main} { Yes: 'Oui' };`,
    [`modules/blog/controllers/ProbeController.${extension}`]: `
      ${load('{ Controller }', 'piko-express')}
      ${load('{ greeting }', `../../../greeting${end}`)}
      ${main} class ProbeController extends Controller {
        indexAction() { return greeting(); }
      }`,
    [`copy.test.${isMixed ? 'mjs' : extension}`]: `
      ${tools.head}
      ${isMixed ? "import { createRequire } from 'node:module'; const require = createRequire(import.meta.url);" : ''}
      ${load('assert', 'node:assert/strict')}
      ${load('express', 'express')}
      ${load('request', 'supertest')}
      ${load('{ pikoRouter }', 'piko-express')}
      ${load('{ I18n }', 'piko-express/i18n')}
      ${load('{ createTestApp }', 'piko-express/testing')}
      ${mock ?? ''}
      ${own('BlogModule', './modules/blog/BlogModule')}
      ${own('Probe', './modules/blog/controllers/ProbeController')}
      ${own('config', './piko.config')}
      ${own('loads', './loads')}
      ${own('fr', './messages/fr')}

      test('there is one copy', async () => {
        const spy = ${tools.spyOn}(Probe.prototype, 'indexAction');
        config.components = { i18n: { class: I18n, translations: { app: '@app/messages' } } };
        const layer = pikoRouter();
        const [found, made] = await Promise.all([layer.ready, createTestApp(config)]);
        assert.ok(found.getModule('blog') instanceof BlogModule);
        assert.equal(found.getComponent(I18n).translate('app', 'Yes', {}, 'fr'), fr.Yes);
        assert.equal(loads.join(), 'fr');
        for (const app of [express().use(layer), made])
          await request(app).get('/blog/probe').expect(200, '${mock ? 'mocked' : 'real'}');
        assert.equal(spy.mock.calls.length, 2);
      });`,
  };
}
