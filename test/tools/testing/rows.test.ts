import { randomBytes } from 'node:crypto';
import session from 'express-session';
import { compareRoutes } from 'piko-express/testing';
import { DataTypes, Sequelize } from 'sequelize';
import { onEachDatabase } from '../../support/databases';
import { moved, ok, reasonsIn, signIn, withSessions } from './one-route';

const { BLOB, INTEGER, STRING, TEXT, UUID, UUIDV4 } = DataTypes;

onEachDatabase(({ db: server, url }) => {
  // Every table is read, so these tests cannot share a database with others.
  const name = `piko_${randomBytes(4).toString('hex')}`;
  const dialect = server.getDialect();
  const db =
    dialect === 'sqlite'
      ? new Sequelize({ dialect, logging: false })
      : new Sequelize(new URL(`/${name}`, url).href, { logging: false });
  const define = (table, columns, options = {}) => db.define(table, columns, { tableName: table, ...options });
  const Note = define('notes', { title: STRING, file: BLOB });
  const Event = define('events', { id: { type: UUID, defaultValue: UUIDV4, primaryKey: true }, kind: STRING });
  const key = () => ({ type: STRING(40), primaryKey: true });
  const Vote = define('votes', { voter: key(), topic: key(), score: INTEGER }, { timestamps: false });
  const Line = define('lines', { text: STRING }, { timestamps: false });
  const Stored = define('sessions', { sid: key(), data: TEXT });
  Line.removeAttribute('id');

  async function reset() {
    for (const model of [Note, Event, Vote, Line]) await model.destroy({ where: {} });
    await Note.bulkCreate([101, 102].map((id) => ({ id, title: 'Tea' })));
    await Vote.create({ voter: 'ada@a.test', topic: 'tea', score: 1 });
  }
  beforeAll(async () => {
    if (dialect !== 'sqlite') await server.query(`CREATE DATABASE ${name}`);
    await db.sync();
    if (dialect === 'sqlite') await db.query('CREATE INDEX by_title ON notes (lower(title))');
  });
  beforeEach(reset);
  afterAll(async () => {
    await db.close();
    if (dialect === 'sqlite') return;
    const other = new Sequelize(url, { logging: false });
    await other.query(`DROP DATABASE ${name}`).finally(() => other.close());
  });

  const POST = { requests: ['POST /notes/1'], writes: true, db };
  const against = (old, now, options = {}) => compareRoutes(moved(ok(old), ok(now)), { ...POST, reset, ...options });
  const update =
    (values, id = 101) =>
    () =>
      Note.update(values, { where: { id } });
  const remove = (id) => () => Note.destroy({ where: { id } });
  const log =
    (...kinds) =>
    () =>
      Event.bulkCreate(kinds.map((kind) => ({ kind })));
  const vote = (score) => () => Vote.update({ score }, { where: {} });
  const append = (text) => () => Line.bulkCreate([{ text }, { text }]);
  const nothing = () => {};
  const like = expect.stringMatching;

  it.each([
    [
      'another value',
      update({ title: 'Jam' }),
      update({ title: 'jam' }),
      [{ where: 'db.notes.101.title', before: 'Jam', after: 'jam' }],
    ],
    [
      'other bytes',
      update({ file: Buffer.from('a') }),
      update({ file: Buffer.from('b') }),
      [{ where: 'db.notes.101.file' }],
    ],
    [
      'a DELETE that deletes nothing',
      remove(101),
      nothing,
      [{ where: 'db.notes.101', before: undefined, after: { title: 'Tea' } }],
    ],
    ['another row', remove(101), remove(102), [{ where: 'db.notes.101' }, { where: 'db.notes.102', after: undefined }]],
    ['a lost insert', log('a'), nothing, [{ where: like(/^db\.events\.[\da-f-]{36}$/), before: { kind: 'a' } }]],
    [
      'one of several rows with random keys',
      log('a', 'b', 'c', 'd'),
      log('d', 'a', 'cc', 'b'),
      [{ before: 'c', after: 'cc' }],
    ],
    ['a row with a key of two columns', vote(2), vote(3), [{ where: 'db.votes.ada@a%2Etest,tea.score', after: 3 }]],
    [
      'rows without a key',
      append('a'),
      append('b'),
      expect.arrayContaining([expect.objectContaining({ after: { text: 'b' } })]),
    ],
  ])('finds %s, and proves the faithful move', async (_name, old, now, differences) => {
    expect(await against(old, now)).toMatchObject({ differences });
    expect(await against(old, old)).toMatchObject({ proven: true, differences: [] });
  });

  it('compares inserts without a reset, but no update or deletion', async () => {
    const insert = (title) => () => Note.create({ title });
    const options = { reset: undefined };
    expect((await against(insert('Jam'), insert('Jam'), options)).proven).toBe(true);
    expect((await against(insert('Jam'), insert('Ham'), options)).differences).toMatchObject([
      { where: like(/^db\.notes\.\d+\.title$/), before: 'Jam', after: 'Ham' },
    ]);
    expect(reasonsIn(await against(update({ title: 'Jam' }), nothing, options))).toEqual([
      'the first send changed db.notes.101.title for the next, so give a "reset" that puts the data back',
    ]);
    expect(reasonsIn(await against(remove(102), nothing, options))).toEqual([like(/db\.notes\.102 .*"reset"/)]);
  });

  it('leaves out an ignored column', async () => {
    expect((await against(vote(2), vote(3), { ignore: ['db.votes.*.score'] })).proven).toBe(true);
  });

  it("leaves a session's own row to the comparison of sessions", async () => {
    const later =
      (work) =>
      (sid, ...rest) =>
        work(sid, rest[0]).then((value) => rest.at(-1)?.(null, value));
    const store = Object.assign(new session.Store(), {
      get: later(async (sid) => JSON.parse((await Stored.findByPk(sid))?.data ?? 'null')),
      set: later((sid, data) => Stored.upsert({ sid, data: JSON.stringify(data) })),
      destroy: later((sid) => Stored.destroy({ where: { sid } })),
    });
    const put = (theme) => ok((req) => (req.session.theme = theme));
    const app = moved(put('dark'), put('light'), withSessions({ store }));
    const { differences, unproven } = await compareRoutes(app, { ...POST, users: { ada: signIn('ada') } });
    expect([differences.map(({ where }) => where), unproven]).toEqual([['session.theme', 'session.theme'], []]);
  });

  it('refuses a large database before anything is sent, unless its large table is ignored', async () => {
    await Line.bulkCreate(Array.from({ length: 10_001 }, () => ({ text: 'a' })));
    const work = jest.fn();
    await expect(against(work, work, { reset: undefined })).rejects.toThrow(/10,000 rows.*'db\.lines'/);
    expect(work).not.toHaveBeenCalled();
    expect((await against(work, work, { reset: undefined, ignore: ['db.lines'] })).proven).toBe(true);
  });

  if (dialect === 'postgres')
    it('reads a table of another schema', async () => {
      await db.query('CREATE SCHEMA audit; CREATE TABLE audit.trail (id serial PRIMARY KEY, what text)');
      const write = (what) => () => db.query(`INSERT INTO audit.trail (what) VALUES ('${what}')`);
      expect((await against(write('a'), write('b'))).differences).toMatchObject([{ where: 'db.audit.trail.1.what' }]);
    });
});
