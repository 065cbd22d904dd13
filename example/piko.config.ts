import { defineConfig } from 'piko-express';
import SiteAsset from './SiteAsset';
import { db } from './database/connection';
import BlogModule from './modules/blog/BlogModule';
import SiteModule from './modules/site/SiteModule';

export default defineConfig({
  basePath: __dirname,
  modules: { site: SiteModule, blog: BlogModule },
  // Each module lists its routes, and no other path reaches an action.
  implicitRoutes: false,
  errorRoute: 'site/default/error',
  assets: [SiteAsset],
  components: { db },
});
