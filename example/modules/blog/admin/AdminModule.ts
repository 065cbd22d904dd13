import { Module, type Filters, type Routes } from 'piko-express';
import { AccessControl, CsrfFilter } from 'piko-express/user';

export default class AdminModule extends Module {
  // These run before every action of the module, under every language prefix.
  static filters: Filters = { csrf: new CsrfFilter(), access: new AccessControl() };

  routes: Routes = {
    'GET /blog/admin': 'blog/admin/post/index',
    'GET,POST /blog/admin/posts/new': 'blog/admin/post/create',
    'GET,POST /blog/admin/posts/:id/edit': 'blog/admin/post/edit',
    'POST /blog/admin/posts/:id/delete': 'blog/admin/post/delete',
  };
}
