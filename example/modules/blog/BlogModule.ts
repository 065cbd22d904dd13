import { Module, type Routes } from 'piko-express';
import AdminModule from './admin/AdminModule';

export default class BlogModule extends Module {
  modules = { admin: AdminModule };

  routes: Routes = {
    'GET /blog': 'blog/post/index',
    'GET /blog/posts/:id': 'blog/post/view',
  };
}
