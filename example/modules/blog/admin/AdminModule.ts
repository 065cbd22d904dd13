import { Module, type Routes } from 'piko-express';

/** Open to every visitor. Before you deploy a copy, guard it with `static filters`. */
export default class AdminModule extends Module {
  routes: Routes = {
    'GET /blog/admin': 'blog/admin/post/index',
    'GET,POST /blog/admin/posts/new': 'blog/admin/post/create',
    'GET,POST /blog/admin/posts/:id/edit': 'blog/admin/post/edit',
    'POST /blog/admin/posts/:id/delete': 'blog/admin/post/delete',
  };
}
