import { DataTypes, type DataType, type ModelAttributes, type Sequelize } from 'sequelize';
import { SequelizeStorage, Umzug } from 'umzug';

const id = { type: DataTypes.INTEGER, primaryKey: true, autoIncrement: true };
const required = (type: DataType) => ({ type, allowNull: false });
const unique = (type: DataType) => ({ ...required(type), unique: true });
const partOf = (model: string) => ({ ...required(DataTypes.INTEGER), references: { model }, onDelete: 'CASCADE' });
const timestamps = { createdAt: required(DataTypes.DATE(3)), updatedAt: required(DataTypes.DATE(3)) };

/** Runs the migrations that this database has not had yet. To change the schema, add one at the end. */
export function migrate(db: Sequelize) {
  const schema = db.getQueryInterface();
  // MariaDB's TEXT ends at 64 kB.
  const text = required(db.getDialect() === 'mysql' ? DataTypes.TEXT('medium') : DataTypes.TEXT);

  const createTable = (
    table: string,
    columns: ModelAttributes,
    indexes: { fields: string[]; unique?: true }[] = [],
  ) => ({
    name: `create-${table}`,
    async up() {
      // Without these options MariaDB may refuse emoji, and compares text whatever its case. The others ignore them.
      await schema.createTable(table, { id, ...columns }, { charset: 'utf8mb4', collate: 'utf8mb4_bin' });
      for (const index of indexes) await schema.addIndex(table, index);
    },
  });

  const migrations = [
    createTable('conduit_account', {
      username: unique(DataTypes.STRING),
      email: unique(DataTypes.STRING),
      passwordHash: required(DataTypes.STRING),
      bio: text,
      image: text,
    }),
    createTable('conduit_follow', { followerId: partOf('conduit_account'), followedId: partOf('conduit_account') }, [
      { fields: ['followerId', 'followedId'], unique: true },
    ]),
    createTable(
      'conduit_article',
      {
        authorId: partOf('conduit_account'),
        slug: unique(DataTypes.STRING),
        title: text,
        description: text,
        body: text,
        ...timestamps,
      },
      [{ fields: ['authorId'] }],
    ),
    createTable('conduit_tag', { articleId: partOf('conduit_article'), name: required(DataTypes.STRING) }, [
      { fields: ['articleId', 'name'], unique: true },
      { fields: ['name'] },
    ]),
    createTable('conduit_favorite', { articleId: partOf('conduit_article'), accountId: partOf('conduit_account') }, [
      { fields: ['articleId', 'accountId'], unique: true },
      { fields: ['accountId'] },
    ]),
    createTable(
      'conduit_comment',
      { articleId: partOf('conduit_article'), authorId: partOf('conduit_account'), body: text, ...timestamps },
      [{ fields: ['articleId'] }],
    ),
  ];
  return new Umzug({ migrations, storage: new SequelizeStorage({ sequelize: db }), logger: undefined }).up();
}
