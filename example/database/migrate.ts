import { DataTypes, type DataType, type ModelAttributes } from 'sequelize';
import { SequelizeStorage, Umzug } from 'umzug';
import { PostModel } from '../legacy/models';
import { db } from './connection';
import seedPosts from './seed-posts';

const id = { type: DataTypes.INTEGER, primaryKey: true, autoIncrement: true };
const required = (type: DataType) => ({ type, allowNull: false });

// Without these options MariaDB may refuse emoji, and compares text whatever its case. The others ignore them.
const createTable = (name: string, columns: ModelAttributes) =>
  db.getQueryInterface().createTable(name, columns, { charset: 'utf8mb4', collate: 'utf8mb4_bin' });

/** Each runs once in the life of a database. To change the schema, add one at the end. */
const migrations = [
  {
    name: 'create-post',
    up: () =>
      createTable('post', {
        id,
        title: required(DataTypes.STRING(100)),
        body: required(DataTypes.TEXT),
        createdAt: required(DataTypes.DATE),
        updatedAt: required(DataTypes.DATE),
      }),
  },
  { name: 'seed-post', up: () => PostModel.bulkCreate(seedPosts) },
  {
    name: 'create-message',
    up: () =>
      createTable('message', {
        id,
        name: required(DataTypes.STRING(100)),
        email: required(DataTypes.STRING(254)),
        body: required(DataTypes.TEXT),
        sentAt: required(DataTypes.DATE),
      }),
  },
  {
    name: 'create-account',
    up: () =>
      createTable('account', {
        id,
        username: { ...required(DataTypes.STRING(100)), unique: true },
        passwordHash: required(DataTypes.STRING),
        authKey: required(DataTypes.STRING(64)),
        accessToken: { type: DataTypes.STRING(128), allowNull: true, unique: true },
      }),
  },
];

/** Runs the migrations that this database has not had yet. */
export function migrate() {
  return new Umzug({ migrations, storage: new SequelizeStorage({ sequelize: db }), logger: undefined }).up();
}
