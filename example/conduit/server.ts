import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { Sequelize } from 'sequelize';
import { createApp } from './app';
import { migrate } from './migrate';

const DEVELOPMENT_SECRET = 'for development only';
const { DATABASE_URL, JWT_SECRET, NODE_ENV, PORT } = process.env;

async function start() {
  const secret = JWT_SECRET || DEVELOPMENT_SECRET;
  if (NODE_ENV === 'production' && secret === DEVELOPMENT_SECRET) {
    throw new Error('In production, set JWT_SECRET to a secret of your own.');
  }
  const db = DATABASE_URL
    ? new Sequelize(DATABASE_URL, { logging: false })
    : new Sequelize({ dialect: 'sqlite', storage: join(__dirname, 'var/conduit.sqlite'), logging: false });

  await migrate(db);
  const app = await createApp(db, secret);
  const server = app.listen(Number(PORT || 3000), '127.0.0.1', (error) => {
    if (error) throw error;
    const { address, port } = server.address() as AddressInfo;
    console.log(`Listening on http://${address}:${port}`);
  });
}

start().catch((error) => {
  console.error(error);
  process.exit(1);
});
