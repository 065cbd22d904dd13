const { Controller, inject, Module, pikoRouter } = require('piko-express');
const { DbRecord } = require('piko-express/db');
const { I18n, I18nMiddleware } = require('piko-express/i18n');
const { AccessControl, User } = require('piko-express/user');
const listen = require('../servers/listen');
const { createHost } = require('./common');

class Account extends DbRecord.define({ tableName: 'account', schema: { id: 'int', name: 'string' } }) {
  static findIdentity(id) {
    return Account.findByPk(id);
  }
  getId() {
    return this.id;
  }
}

class Post extends DbRecord.define({
  tableName: 'post',
  schema: { id: 'int', title: 'string', body: 'string', comments: 'int' },
}) {}

class PostController extends Controller {
  static filters = { access: new AccessControl() };
  static params = { view: { id: 'int' } };
  user = inject(User);

  async viewAction({ id }) {
    const post = await this.create(Post).load(id);
    const view = this.getView();
    view.title = post.title;
    view.params.account = this.user.getIdentity();
    return this.render('view', { post });
  }
  // The page links to these two.
  indexAction() {
    return [];
  }
  editAction() {
    return [];
  }
}

createHost().then(async ({ app, db, signIn }) => {
  const router = pikoRouter({
    basePath: __dirname,
    modules: { blog: { class: Module, controllerMap: { post: PostController } } },
    routes: { '/posts': 'blog/post/index', '/posts/:id': 'blog/post/view', '/posts/:id/edit': 'blog/post/edit' },
    middleware: [new I18nMiddleware({ languages: ['en', 'fr'] })],
    components: {
      db,
      user: { class: User, identityClass: Account, idParam: 'userId' },
      i18n: { class: I18n, translations: { app: '@app/messages' } },
    },
  });
  await router.ready;
  listen(app.use(router).post('/login', signIn));
});
