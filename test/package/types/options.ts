import type { Request } from 'express';
import { Controller, defineConfig, HttpException, PikoResponse, pikoRouter, Router } from 'piko-express';
import type { ComponentDefinition, Handler, ModularConfig, RouterOptions, UrlParams } from 'piko-express';
import type { I18nMiddlewareOptions } from 'piko-express/i18n';
import type * as rest from 'piko-express/rest';
import type { CompareOptions } from 'piko-express/testing';
import { User, type AccessControlOptions, type CsrfFilterOptions, type IdentityId } from 'piko-express/user';
import { typeOf } from './expect-type.js';

// The options of built-in components have types, under any id
defineConfig({
  language: process.env.LANG,
  uploadLimit: { size: process.env.UPLOADS },
  components: {
    auth: {
      class: User,
      checkAccess: async (id, permission) => {
        typeOf(id).is<IdentityId | null>();
        typeOf(permission).is<string>();
        return true;
      },
      passportId: (user) => (typeOf(user).is<object>(), 1),
      session: { secret: process.env.SECRET, genid: (req) => (typeOf(req).is<Request>(), 'id') },
    },
  },
});
pikoRouter({ components: { user: { class: User, checkAccess: (id) => id === 1 } } });
export const own: ComponentDefinition = { class: class {}, checkAccess: (door: Date) => door, session: 5 };

// Every option may be `undefined`
type Refusing<T> = {
  [K in keyof T]-?: object extends Pick<T, K> ? (Record<K, undefined> extends Pick<T, K> ? never : K) : never;
}[keyof T];
declare function refusing<T>(): Refusing<NonNullable<T>>[];
typeOf([
  ...refusing<ModularConfig>(),
  ...refusing<RouterOptions>(),
  ...refusing<ConstructorParameters<typeof HttpException>[2]>(),
  ...refusing<ConstructorParameters<typeof PikoResponse>[1]>(),
  ...refusing<ConstructorParameters<typeof User>[0]>(),
  ...refusing<User['session']>(),
  ...refusing<NonNullable<User['session']>['cookie']>(),
  ...refusing<User['identityCookie']>(),
  ...refusing<AccessControlOptions & CsrfFilterOptions & I18nMiddlewareOptions>(),
  ...refusing<rest.CompositeAuthOptions & rest.HttpBasicAuthOptions & rest.QueryParamAuthOptions>(),
  ...refusing<rest.HttpSignAuthOptions & rest.RateLimiterOptions & rest.RestRoutesOptions>(),
  ...refusing<rest.SignRequestOptions>(),
  ...refusing<CompareOptions>(),
]).is<never[]>();
typeOf(refusing<{ strict?: string }>()).is<'strict'[]>();

// Without the file of `piko types`, a handler is any string
typeOf('' as Handler).is<string>();
typeOf([] as unknown as Parameters<Router['getUrl']>).is<[string, (UrlParams | undefined)?, (boolean | undefined)?]>();
export const link = <Name extends string>(name: Name) => new Router({ routes: { '/': name } }).getUrl(name);
export class Localised extends Controller {
  override getUrl(handler: string, params?: UrlParams, absolute?: boolean) {
    return super.getUrl(handler, { ...params, lang: 'fr' }, absolute);
  }
}
