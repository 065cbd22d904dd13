import { defineConfig } from 'piko-express';
import { I18n } from 'piko-express/i18n';
import { User } from 'piko-express/user';
import SiteAsset from './SiteAsset';
import { db } from './database/connection';
import { pickLanguage } from './languages';
import ApiModule from './modules/api/ApiModule';
import BlogModule from './modules/blog/BlogModule';
import SiteModule from './modules/site/SiteModule';
import Account from './modules/site/models/Account';
import { sessionSecret } from './secrets';
import { sessions } from './sessions';
import LegacyModule from './modules/legacy/LegacyModule';

export default defineConfig({
  basePath: __dirname,
  modules: { legacy: LegacyModule, site: SiteModule, blog: BlogModule, api: ApiModule },
  bootstrap: ['site'],
  // Each module lists its routes, and no other path reaches an action.
  implicitRoutes: false,
  errorRoute: 'site/default/error',
  assets: [SiteAsset],
  middleware: [pickLanguage],
  components: {
    db,
    i18n: { class: I18n, translations: { app: '@app/messages' } },
    user: {
      class: User,
      identityClass: Account,
      loginUrl: 'site/auth/login',
      session: { secret: sessionSecret, store: sessions.store },
      enableAutoLogin: true,
      cookieSecret: sessionSecret,
    },
  },
});
