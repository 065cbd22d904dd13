import { RedisStore } from 'connect-redis';
import express from 'express';
import { createClient } from 'redis';
import { userSite } from './site';

/** Waits for the parent process in the middle of a request. */
async function slow(_user, _params, { request }) {
  await new Promise((resolve) => process.once('message', resolve).send('waiting'));
  request.req.session.cart = 'late';
  return {};
}

async function main() {
  const client = await createClient({ url: process.env.TEST_REDIS_URL }).connect();
  const store = new RedisStore({ client, prefix: process.argv[2] });
  const server = express()
    .use(userSite({ session: { secret: 'secret', store } }, { actions: { slow } }))
    .listen(0, '127.0.0.1', () => process.send(server.address().port));
}

process.on('disconnect', () => process.exit());
void main();
