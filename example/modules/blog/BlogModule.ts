import { Module, type Routes } from 'piko-express';
import { requireImportKey, upload } from '../../legacy/import-middleware';
import AdminModule from './admin/AdminModule';

export default class BlogModule extends Module {
  modules = { admin: AdminModule };

  routes: Routes = {
    'GET /blog': 'blog/post/index',
    'GET /blog/posts/:id': 'blog/post/view',
    // It was app.post('/blog/import', requireImportKey, upload.single('text'), importPost), and keeps both.
    'POST /blog/import': [requireImportKey, upload.single('text'), 'blog/post/import'],
  };
}
