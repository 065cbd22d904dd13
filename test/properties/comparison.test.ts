// Mutation testing of compareRoutes: it must find each change that is planted in a move, and none in a faithful move.
import { randomBytes, randomUUID } from 'node:crypto';
import { get } from 'node:http';
import express from 'express';
import fc from 'fast-check';
import { ExpressController } from 'piko-express';
import { compareRoutes } from 'piko-express/testing';
import { DataTypes, Sequelize } from 'sequelize';
import { serve } from '../support/http';
import { site } from '../support/site';
import { signIn, withSessions } from '../tools/testing/one-route';
import { check } from './seeded';

jest.setTimeout(60_000 * Number(process.env.PROPERTY_SCALE ?? 1));

const db = new Sequelize({ dialect: 'sqlite', logging: false });
const Note = db.define('note', { title: DataTypes.STRING, owner: DataTypes.STRING, stars: DataTypes.INTEGER });
const Audit = db.define('audit', { id: { type: DataTypes.UUID, primaryKey: true }, what: DataTypes.STRING });
const outbox = [];
beforeAll(() => db.sync());
afterAll(() => db.close());

// It puts back only the notes. The audit trail, the outbox and the ids of new notes go on growing.
async function reset() {
  await Note.destroy({ where: {} });
  await Note.bulkCreate(['admin', 'member'].map((owner, at) => ({ id: at + 1, title: 'Tea', owner, stars: 3 })));
}

/**
 * The app's handlers. Each `step(name, work)`, `value(name, value)` and `check(name, isAllowed)` is a place for a
 * change. `planted` names one: that step is dropped, that value is altered, or that check always passes.
 */
function handlersOf(partner, planted?) {
  const step = (name, work) => (planted?.name === name ? undefined : work());
  const value = (name, given) => (planted?.name === name ? given + planted.by : given);
  const allows = (name, isAllowed) => planted?.name === name || isAllowed;
  const audit = (name, what) => step(name, () => Audit.create({ id: randomUUID(), what }));
  return {
    async view({ session, params }, res) {
      if (!allows('view: login', session.user)) return res.sendStatus(401);
      const note = await Note.findByPk(params.id);
      step('view: header', () => res.set('Cache-Control', 'private'));
      step('view: remember', () => (session.last = { id: value('view: remembered id', note.id), at: Date.now() }));
      res.json({ ...note.toJSON(), stars: value('view: stars', note.stars), nonce: randomBytes(16).toString('hex') });
    },
    async create({ session, body }, res) {
      if (!allows('create: login', session.user)) return res.sendStatus(401);
      const owner = value('create: owner', session.user);
      await step('create: insert', () => Note.create({ owner, ...body, stars: value('create: stars', body.stars) }));
      step('create: mail', () => outbox.push({ id: randomUUID(), to: value('create: recipient', 'editor') }));
      step('create: header', () => res.location('/notes'));
      res.sendStatus(201);
    },
    async update({ session, params, body }, res) {
      const note = await Note.findByPk(params.id);
      if (!allows('update: owner', session.user === 'admin' || session.user === note.owner)) return res.sendStatus(403);
      await step('update: write', () => note.update({ title: value('update: title', `${body.title}!`) }));
      await step('update: call', async () =>
        (await fetch(`${partner}/index/${value('update: path', note.id)}`)).text(),
      );
      res.sendStatus(204);
    },
    async remove({ session, params }, res) {
      if (!allows('remove: login', session.user)) return res.sendStatus(401);
      if (!allows('remove: role', session.user === 'admin')) return res.sendStatus(403);
      await step('remove: delete', () => Note.destroy({ where: { id: value('remove: row', Number(params.id)) } }));
      await audit('remove: audit', value('remove: audit text', 'removed'));
      const url = `${partner}/purge?days=${value('remove: query', 30)}&sig=${randomBytes(16).toString('hex')}`;
      await step('remove: call', () => new Promise((done) => get(url, (answer) => answer.resume().on('end', done))));
      res.sendStatus(204);
    },
    async leave({ session }, res) {
      await step('leave: destroy', () => new Promise((done) => session.destroy(done)));
      res.redirect('/');
    },
  };
}

const ROUTES = {
  view: ['get', '/notes/:id'],
  create: ['post', '/notes'],
  update: ['put', '/notes/:id'],
  remove: ['delete', '/notes/:id'],
  leave: ['post', '/logout'],
};
const PLACES = [...String(handlersOf).matchAll(/'(\w+: [\w ]+)'/g)].map(([, name]) => name);

async function compareMove(partner, names, body, planted?) {
  const [old, now] = [handlersOf(partner), handlersOf(partner, planted)];
  class NoteController extends ExpressController {}
  for (const name of names)
    NoteController.prototype[`${name}Action`] = function () {
      return this.express(now[name]);
    };
  const piko = site({ note: NoteController });
  const app = withSessions({ cookie: { maxAge: 3_600_000 } }, express.json());
  const requests = names.map((name) => {
    const [method, path] = ROUTES[name];
    app[method](path, piko.action(`site/note/${name}`, { old: old[name] }));
    return { method, url: path.replace(':id', '1'), body: method === 'get' ? undefined : body };
  });
  const users = { admin: signIn('admin'), member: signIn('member') };
  await Audit.destroy({ where: {} });
  outbox.length = 0;
  return compareRoutes(app, { requests, users, writes: true, reset, db, state: () => ({ outbox }) });
}

const bodies = fc.record({ title: fc.string({ maxLength: 20 }), stars: fc.integer({ min: 0, max: 5 }) });
const startPartner = async () => (await serve((_req, res) => res.end())).url;

it('has a place for each kind of change', () => {
  expect(PLACES).toHaveLength(26);
});

it.each(PLACES)('finds a change at "%s"', async (name) => {
  const partner = await startPartner();
  const property = fc.asyncProperty(bodies, fc.integer({ min: 1, max: 9 }), async (body, by) => {
    expect(await compareMove(partner, [name.split(':')[0]], body, { name, by })).toMatchObject({
      same: false,
      proven: false,
    });
  });
  await check(property, 1);
});

it('proves the faithful moves, every time', async () => {
  const partner = await startPartner();
  const property = fc.asyncProperty(bodies, async (body) => {
    const { differences, unproven, proven } = await compareMove(partner, Object.keys(ROUTES), body);
    expect({ differences, unproven, proven }).toEqual({ differences: [], unproven: [], proven: true });
  });
  await check(property, 2);
});
