import express from 'express';
import { defineConfig, inject, pikoRouter, type Filters } from 'piko-express';
import {
  AccessControl,
  BeforeLoginEvent,
  CsrfFilter,
  hashPassword,
  shareUser,
  User,
  verifyPassword,
  type Identity,
} from 'piko-express/user';
import { typeOf } from './expect-type.js';

declare class Account {
  static findIdentity(id: string | number): Promise<Account | null>;
  email: string;
  getId(): number;
}

const user = new User({ identityClass: Account, session: { secret: 'secret', cookie: { sameSite: 'strict' } } });
typeOf(user.getIdentity()).is<Account | null>();
typeOf(inject<User<Account>>(User).getIdentity()).is<Account | null>();
typeOf(inject(User).getIdentity()).is<Identity | null>();
typeOf(user.getId()).is<string | number | null>();
typeOf(user.isGuest()).is<boolean>();
typeOf(user.can('edit')).is<boolean>();
typeOf(user.canAsync('edit')).is<Promise<boolean>>();
typeOf(user.login(new Account(), 60)).is<Promise<boolean>>();
typeOf(user.loginByAccessToken('token')).is<Promise<Account | null>>();
typeOf(hashPassword('password')).is<Promise<string>>();
typeOf(verifyPassword('password', undefined)).is<Promise<boolean>>();
user.on(BeforeLoginEvent, (event) => typeOf(event.identity).is<Identity>());

express().use(shareUser(pikoRouter(defineConfig({ components: { user } }))));
export const filters: Filters = { csrf: new CsrfFilter(), access: new AccessControl({ except: ['login'] }) };

new User({ identityClass: Account, loginUrl: null, session: { cookie: (req) => ({ domain: req.hostname }) } });
typeOf(user.session?.cookie?.maxAge).is<number | undefined>();

// @ts-expect-error a guest has no identity
export const email = user.getIdentity().email;
// @ts-expect-error not this user's kind of identity
user.login({ getId: () => 1 });
// @ts-expect-error it has no findIdentity
new User({ identityClass: Date });
// @ts-expect-error a duration is in seconds
new User({ identityClass: Account, authTimeout: '1h' });
// @ts-expect-error a list, even of one
new AccessControl({ only: 'edit' });
// @ts-expect-error not a pikoRouter()
shareUser(express.Router());
