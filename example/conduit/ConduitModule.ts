import { inject, Module, type Routes } from 'piko-express';
import { Sequelize } from 'sequelize';
import Article from './models/Article';

export default class ConduitModule extends Module {
  basePath = __dirname;
  enableSession = false;

  routes: Routes = {
    'POST /users': 'conduit/user/register',
    'POST /users/login': 'conduit/user/login',
    'GET /user': 'conduit/user/view',
    'PUT /user': 'conduit/user/update',

    'GET /profiles/:username': 'conduit/profile/view',
    'POST /profiles/:username/follow': 'conduit/profile/follow',
    'DELETE /profiles/:username/follow': 'conduit/profile/unfollow',

    'GET /articles': 'conduit/article/index',
    'GET /articles/feed': 'conduit/article/feed',
    'POST /articles': 'conduit/article/create',
    'GET /articles/:slug': 'conduit/article/view',
    'PUT /articles/:slug': 'conduit/article/update',
    'DELETE /articles/:slug': 'conduit/article/delete',
    'POST /articles/:slug/favorite': 'conduit/article/favorite',
    'DELETE /articles/:slug/favorite': 'conduit/article/unfavorite',

    'GET /articles/:slug/comments': 'conduit/comment/index',
    'POST /articles/:slug/comments': 'conduit/comment/create',
    'DELETE /articles/:slug/comments/:id': 'conduit/comment/delete',

    'GET /tags': 'conduit/tag/index',
  };

  bootstrap() {
    Article.associate(inject(Sequelize));
  }
}
