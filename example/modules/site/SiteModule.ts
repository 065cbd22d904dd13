import { Module, type Routes } from 'piko-express';

export default class SiteModule extends Module {
  routes: Routes = {
    'GET /': 'site/default/index',
    'GET,POST /contact': 'site/contact/index',
    'GET /contact/sent': 'site/contact/sent',
  };
}
