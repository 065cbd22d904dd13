import { defineConfig, Module } from 'piko-express';
import { I18n, I18nMiddleware } from 'piko-express/i18n';
import { User } from 'piko-express/user';
import { Sequelize } from 'sequelize';

const identityClass = {
  findIdentity: () => null,
  findIdentityByAccessToken: (token: string) => (token === 'secret' ? { getId: () => 'ada' } : null),
};
const database = { dialect: 'sqlite', dialectModulePath: process.env.SQLITE3_PATH, logging: false };

export default defineConfig({
  basePath: __dirname,
  modules: { blog: class BlogModule extends Module {} },
  routes: { 'GET /posts/:id': 'blog/post/view', 'POST /posts': 'blog/post/create' },
  middleware: [new I18nMiddleware({ languages: ['en', 'fr'] })],
  components: {
    db: { class: Sequelize, construct: [database] },
    i18n: { class: I18n, translations: { app: '@app/messages' } },
    user: { class: User, identityClass, enableSession: false },
  },
});
