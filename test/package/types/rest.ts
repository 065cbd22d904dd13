import { defineConfig, Model, type Filters, type PikoRequest } from 'piko-express';
import {
  ActiveController,
  AuthMethod,
  CompositeAuth,
  HttpBasicAuth,
  HttpBearerAuth,
  HttpSignAuth,
  RateLimiter,
  restRoutes,
  signRequest,
  type ResourceClass,
} from 'piko-express/rest';
import type { User } from 'piko-express/user';
import { typeOf } from './expect-type.js';

declare class Post extends Model {
  authorId: number;
  getPrimaryKey(): number;
  insert(): Promise<boolean>;
  save(): Promise<boolean>;
  delete(): Promise<boolean>;
}

class HeaderAuth extends AuthMethod {
  async authenticate(request: PikoRequest, user: User) {
    return user.loginByAccessToken(request.getHeaderLine('X-Key'));
  }
}

export class PostController extends ActiveController<Post> {
  static filters: Filters = {
    auth: new CompositeAuth({ authMethods: [HttpBearerAuth, new HeaderAuth()], optional: ['index'] }),
    rate: new RateLimiter({ limit: 10, window: 60, by: (request) => request.getHeaderLine('X-Key') }),
  };
  modelClass = Post;

  checkAccess(_action: string, post?: Post) {
    return post?.authorId === 1;
  }
}

typeOf(new ActiveController<Post>().modelClass).is<ResourceClass<Post>>();
typeOf(restRoutes('v1/post', { only: ['index'] })).is<Readonly<Record<string, string>>>();
typeOf(signRequest({ privateKey: 'key', method: 'GET', url: '/' })).is<Record<string, string>>();
new HttpBasicAuth({ auth: (...credentials) => (typeOf(credentials).is<[string, string]>(), null) });
defineConfig({ routes: { ...restRoutes('v1/post') } });

// @ts-expect-error it has no authenticate
export class Unfinished extends AuthMethod {}
// @ts-expect-error a plain model cannot be saved
new ActiveController().modelClass = Model;
// @ts-expect-error `true` is not an identity
new HttpBasicAuth({ auth: () => true });
// @ts-expect-error the key is required
new HttpSignAuth({});
// @ts-expect-error not an algorithm
new HttpSignAuth({ privateKey: 'key', algorithm: 'sha1' });
// @ts-expect-error a window is in seconds
new RateLimiter({ limit: 10, window: '1m' });
// @ts-expect-error not an authentication method
new CompositeAuth({ authMethods: [RateLimiter] });
