// One of several processes that keep sessions and rate limits in Redis, and accounts and notes in PostgreSQL.
const { setTimeout: sleep } = require('node:timers/promises');
const { RedisStore } = require('connect-redis');
const express = require('express');
const { Controller, inject, Module, pikoRouter } = require('piko-express');
const { DbRecord, transaction } = require('piko-express/db');
const { RateLimiter } = require('piko-express/rest');
const { User } = require('piko-express/user');
const { answerErrors, listen, options } = require('../probe');
const { connectPostgres, connectRedis } = require('./connections');
const shutDown = require('./shut-down');

const { prefix, secret, postgresUrl, redisUrl } = options;
const db = connectPostgres(postgresUrl);

class Account extends DbRecord {
  static tableName = `${prefix}_account`;
  static schema = { id: 'int', notes: 'int' };

  static findIdentity(id) {
    return Account.findByPk(id);
  }

  getId() {
    return this.id;
  }
}

class Note extends DbRecord {
  static tableName = `${prefix}_note`;
  static schema = { id: 'int', account: 'int', mark: 'string' };
}

class DeskController extends Controller {
  static filters = {
    limit: new RateLimiter({ limit: 1e9, window: 600, store: 'redis', keyPrefix: `${prefix}:rate`, only: ['read'] }),
  };
  user = inject(User);

  async loginAction({ id }) {
    await this.user.login(await Account.findByPk(id));
    return this.readAction();
  }

  readAction() {
    return { id: this.user.getId() };
  }

  async slowAction() {
    await sleep(1000);
    return { id: (await Account.findByPk(this.user.getId())).id };
  }

  /** The lock makes a transaction that an outage has orphaned block this user until PostgreSQL ends it. */
  async noteAction({ mark }) {
    await transaction(db, async () => {
      const account = await Account.findByPk(this.user.getId(), { lock: true });
      account.notes += 1;
      await account.save();
      await new Note().bind({ account: account.id, mark }).save();
    });
    return this.readAction();
  }

  cartAction({ mark }) {
    (this.request.req.session.cart ??= []).push(mark);
    return this.readAction();
  }

  checkoutAction() {
    return this.request.req.session.cart ?? [];
  }
}

async function main() {
  // The scenario causes these errors, and judges them by the answers that it gets.
  const ignore = () => undefined;
  console.warn = ignore;
  const redis = await connectRedis(redisUrl, ignore);
  const store = new RedisStore({ client: redis, prefix: `${prefix}:session:`, ttl: 3600 });
  const layer = pikoRouter({
    modules: { site: { class: Module, controllerMap: { desk: DeskController } } },
    routes: { 'POST /login/:id': 'site/desk/login', '/:action': 'site/desk/:action' },
    onError: ignore,
    components: {
      db,
      redis,
      user: { class: User, identityClass: Account, storeTimeout: 2, session: { secret, store } },
    },
  });
  await layer.ready;
  const server = await listen(express().use(layer, answerErrors));
  process.once('SIGTERM', () => shutDown(server, db, redis));
}

main().catch((error) => {
  console.error(error);
  process.exit(1);
});
