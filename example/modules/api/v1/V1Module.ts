import { Module, type Filters, type Routes } from 'piko-express';
import { HttpBearerAuth, RateLimiter, restRoutes } from 'piko-express/rest';

export default class V1Module extends Module {
  // The limit comes second, so it counts by account, and by address for guests.
  static filters: Filters = {
    auth: new HttpBearerAuth({ except: ['token/*'], optional: ['post/index', 'post/view', 'post/options'] }),
    limit: new RateLimiter({ limit: 60, window: 60, except: ['token/*'] }),
  };

  routes: Routes = {
    'POST /api/v1/token': 'api/v1/token/create',
    ...restRoutes('api/v1/post'),
  };
}
