import { join } from 'node:path';
import { Controller, inject, Module, pikoRouter } from 'piko-express';
import { __, I18n } from 'piko-express/i18n';
import { folderWith } from '../support/files';
import { mount } from '../support/http';

const FILES = {
  'messages/fr.json': '{ "Post": "Billet" }',
  'blog/fr.json': '{ "Post": "Article", "Tag": "Étiquette" }',
  'shop/fr.js': 'module.exports = { Cart: "Panier" };',
  'broken/fr.js': 'module.exports = { Cart: 1 };',
};

function layerWith(members) {
  class WordController extends Controller {
    indexAction() {
      return [__('blog', 'Post'), __('blog', 'Tag'), __('shop', 'Cart')];
    }
  }
  class SiteModule extends Module {
    controllerMap = { default: WordController };
  }
  Object.assign(SiteModule.prototype, members);
  return pikoRouter({
    basePath: folderWith(FILES),
    language: 'fr',
    modules: { site: SiteModule },
    bootstrap: ['site'],
    components: { i18n: { class: I18n, translations: Object.freeze({ blog: '@app/messages' }) } },
  });
}

it.each(['init', 'bootstrap'])("adds a module's catalogues from %s(), below the application's", async (method) => {
  let atOnce;
  const layer = layerWith({
    [method]() {
      inject(I18n).addTranslation('blog', '@app/blog');
      inject(I18n).addTranslation('shop', 'shop');
      atOnce = __('blog', 'Tag');
    },
  });
  await (await mount(layer)).get('/site').expect(200, ['Billet', 'Étiquette', 'Panier']);
  expect(atOnce).toBe('Étiquette');
});

it.each([
  ['missing', /E_CATALOGUE: the folder of the domain "shop" does not exist/],
  ['broken', /E_CATALOGUE: in .*fr\.js, the translation of "Cart" must be text/],
])('stops the boot for a folder that is %s', async (folder, message) => {
  await expect(layerWith({ init: () => inject(I18n).addTranslation('shop', folder) }).ready).rejects.toThrow(message);
});

it('works with no application, before and after the first translation', () => {
  const root = folderWith(FILES);
  const i18n = new I18n({}, 'fr');
  i18n.addTranslation('blog', join(root, 'blog'));
  expect([i18n.translate('blog', 'Post'), i18n.translate('shop', 'Cart')]).toEqual(['Article', 'Cart']);
  i18n.addTranslation('shop', join(root, 'shop'));
  expect([i18n.translate('blog', 'Post'), i18n.translate('shop', 'Cart')]).toEqual(['Article', 'Panier']);
});
