import { Module, pikoRouter } from 'piko-express';
import { serve } from './host';
import PostController from './modules/blog/controllers/PostController';
import config from './piko.config';

// A bundle has no controllers folder to list, and a minified class no name to take an id from.
class BlogModule extends Module {
  id = 'blog';
  controllerMap = { post: PostController };
}

serve(pikoRouter(BlogModule, { ...config, modules: {} }));
