import { RedisStore } from 'connect-redis';
import { Store } from 'express-session';
import { createClient } from 'redis';
import { db } from './database/connection';

function inRedis(url: string) {
  // While Redis is away, a request fails at once instead of waiting in a queue.
  const client = createClient({ url, disableOfflineQueue: true });
  // Without a listener a lost connection would end the process. With one, the client reconnects.
  client.on('error', (error: Error) => console.error(`Redis: ${error.message || error.name}`));
  const store = new RedisStore({ client, prefix: process.env.REDIS_PREFIX || 'halfway:session:' });
  return { store, open: () => client.connect() };
}

function inDatabase() {
  const SequelizeStore = require('connect-session-sequelize')(Store);
  const store: Store & { sync(): Promise<unknown> } = new SequelizeStore({ db, tableName: 'session' });
  return { store, open: () => store.sync() };
}

/** Where sessions are kept. Await `open()` before the first request. */
export const sessions = process.env.REDIS_URL ? inRedis(process.env.REDIS_URL) : inDatabase();
