const { defineConfig, Module } = require('piko-express');
const { I18n, I18nMiddleware } = require('piko-express/i18n');
const { User } = require('piko-express/user');

const identityClass = {
  findIdentity: () => null,
  findIdentityByAccessToken: (token) => (token === 'secret' ? { getId: () => 'ada' } : null),
};

module.exports = defineConfig({
  modules: { blog: class BlogModule extends Module {} },
  routes: { 'GET /posts/:id': 'blog/post/view', 'POST /posts': 'blog/post/create' },
  middleware: [new I18nMiddleware({ languages: ['en', 'fr'] })],
  components: {
    i18n: { class: I18n, translations: { app: '@app/messages' } },
    user: { class: User, identityClass, enableSession: false },
  },
});
