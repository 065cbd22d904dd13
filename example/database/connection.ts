import { join } from 'node:path';
import { Sequelize } from 'sequelize';

const url = process.env.DATABASE_URL;

/** The one connection of both halves. DATABASE_URL is `postgres://…`, `mysql://…` (MariaDB too) or `sqlite:<file>`. */
export const db = url
  ? new Sequelize(url, { logging: false })
  : new Sequelize({ dialect: 'sqlite', storage: join(__dirname, '../var/example.sqlite'), logging: false });
