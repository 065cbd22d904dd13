import { DataTypes } from 'sequelize';
import { DbRecord } from 'piko-express/db';
import { ActiveController, restRoutes } from 'piko-express/rest';
import { onEachDatabase } from '../support/databases';
import { api } from './api';

function defineModels(db, table) {
  const TeamModel = db.define('Team', { title: DataTypes.STRING }, { tableName: table('team'), timestamps: false });
  const MemberModel = db.define(
    'Member',
    {
      email: { type: DataTypes.STRING(100), unique: true, allowNull: false, field: 'email_address' },
      name: { type: DataTypes.STRING(20), defaultValue: '' },
      age: DataTypes.INTEGER,
      passwordHash: DataTypes.STRING,
      token: DataTypes.STRING,
    },
    { tableName: table('member'), timestamps: false },
  );
  TeamModel.hasMany(MemberModel, { as: 'members', foreignKey: 'teamId', onDelete: 'RESTRICT' });
  return { TeamModel, MemberModel };
}

const MEMBER_SCHEMA = {
  id: 'int',
  email: { type: 'string', name: 'email_address' },
  name: 'string',
  age: 'int?',
  passwordHash: 'string?',
  token: 'string?',
  teamId: 'int?',
};

function defineRecords(TeamBase, MemberBase) {
  class Team extends TeamBase {
    fields() {
      return ['id', 'title', 'members'];
    }
    scenarios() {
      return { default: ['title'] };
    }
  }
  class Member extends MemberBase {
    static findIdentity = (id) => Member.findByPk(id);
    static findIdentityByAccessToken = (token) => Member.findOne({ token });
    getId() {
      return this.id;
    }
    fields() {
      return ['id', 'email', 'name', 'age'];
    }
    scenarios() {
      return { default: ['name', 'age', 'teamId'], signup: ['email', 'name', 'age'], import: ['id', 'email'] };
    }
    async validate() {
      if (!this.email?.includes('@')) this.setError('email', 'Enter an email address.');
    }
    beforeDelete() {
      return this.name !== 'founder';
    }
  }
  return { Team, Member };
}

/**
 * Declares tests for teams and members on each database, once as plain records and once over a host's models.
 * `rows` is the Sequelize model of members, and `add(count)` stores some with the ids 1 and up.
 */
export function onEachKindOfRecord(declare) {
  onEachDatabase(({ db, table }) => {
    const { TeamModel, MemberModel } = defineModels(db, table);
    beforeAll(async () => {
      for (const model of [TeamModel, MemberModel]) await model.sync();
    });
    beforeEach(async () => {
      for (const model of [MemberModel, TeamModel]) await model.destroy({ where: {} });
    });

    const plain = defineRecords(
      DbRecord.define({ tableName: TeamModel.tableName, schema: { id: 'int', title: 'string' } }),
      DbRecord.define({ tableName: MemberModel.tableName, schema: MEMBER_SCHEMA }),
    );
    plain.Team.model(db).hasMany(plain.Member.model(db), { as: 'members', foreignKey: 'teamId' });
    const wrapped = defineRecords(DbRecord.from(TeamModel), DbRecord.from(MemberModel));

    describe.each(Object.entries({ 'plain records': plain, 'DbRecord.from': wrapped }))(
      '%s',
      (_name, { Team, Member }) => {
        class MemberController extends ActiveController {
          modelClass = Member;
          createScenario = 'signup';
        }
        const serve = (member = MemberController, config = {}) =>
          api({ member }, { routes: restRoutes('v1/member'), identityClass: Member, components: { db }, ...config });
        const add = (count, values = () => ({})) =>
          MemberModel.bulkCreate(
            Array.from({ length: count }, (_, index) => index + 1).map((id) => ({
              id,
              email: `m${id}@example.org`,
              passwordHash: 'hashed-secret',
              ...values(id),
            })),
          );
        declare({ Team, Member, MemberController, serve, add, rows: MemberModel, teams: TeamModel });
      },
    );
  });
}
