import { Module, View, type Filters, type Routes } from 'piko-express';
import { CsrfFilter, User } from 'piko-express/user';

export default class SiteModule extends Module {
  // The error page must be able to show this filter's own refusal.
  static filters: Filters = { csrf: new CsrfFilter({ except: ['default/error'] }) };

  routes: Routes = {
    'GET /': 'site/default/index',
    'GET,POST /contact': 'site/contact/index',
    'GET /contact/sent': 'site/contact/sent',
    'GET,POST /login': 'site/auth/login',
    'POST /logout': 'site/auth/logout',
  };

  /** Gives every view `view.getAccount()`, the account of the current request. */
  bootstrap() {
    const app = this.getApplication();
    const user = app.getComponent(User);
    app.getComponent(View).attachBehavior('getAccount', () => user.getIdentity());
  }
}
