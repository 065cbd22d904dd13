import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { DataTypes, Sequelize } from 'sequelize';
import type { Database } from 'sqlite3';
import ts from 'typescript';
import { Controller, inject } from 'piko-express';
import * as records from 'piko-express/db';
import { coded, saved, sqliteFile } from '../support/databases';
import { mount } from '../support/http';
import { site } from '../support/site';

const { DbRecord, transaction } = records;

class Tag extends DbRecord.define({ tableName: 'tag', schema: { id: 'int', label: 'string' } }) {}

const opened = [];
afterAll(() => Promise.all(opened.map((db) => db.close())));

async function databaseWith(...labels) {
  const db = new Sequelize(sqliteFile(), { logging: false });
  opened.push(db);
  await Tag.model(db).sync();
  for (const label of labels) await saved(new Tag(db), { label });
  return db;
}

it('uses one class on two connections, and a transaction on one leaves the other alone', async () => {
  const [first, second] = [await databaseWith('one'), await databaseWith('two')];
  const task = async () => {
    await saved(await Tag.findByPk(1, { db: first }), { label: 'lost' });
    await saved(await Tag.findByPk(1, { db: second }), { label: 'kept' });
    throw new Error('undo');
  };
  await expect(transaction(first, task)).rejects.toThrow('undo');
  expect([(await new Tag(first).load(1)).label, (await new Tag(second).load(1)).label]).toEqual(['one', 'kept']);
});

it("takes each application's connection, and injects services into found records", async () => {
  class Shouter {
    shout = (text) => text.toUpperCase();
  }
  class LoudTag extends Tag {
    constructor(private shouter = inject(Shouter)) {
      super();
    }
  }
  class DefaultController extends Controller {
    async indexAction({ id }) {
      const [found] = await LoudTag.findAll();
      return [await this.create(Tag).load(id), found, found.shouter.shout(found.label)];
    }
  }
  for (const label of ['one', 'two']) {
    const client = await mount(
      site({ default: DefaultController }, { components: { db: await databaseWith(label), Shouter } }),
    );
    expect((await client.get('/site?id=1')).body).toEqual([{ id: 1, label }, { id: 1, label }, label.toUpperCase()]);
    await client.get('/site?id=abc').expect(404);
  }
  expect(() => new Tag()).toThrow(coded('E_NO_APPLICATION', /Sequelize/));
});

it("leaves the host's models and its sync() alone until model() is asked for", async () => {
  const db = await databaseWith();
  const hosts = db.define('Label', { text: DataTypes.STRING }, { tableName: 'label' });
  await db.sync();
  class Label extends DbRecord.define({ tableName: 'label', schema: { id: 'int' } }) {}
  await Label.count({ db });
  expect(Object.keys(db.models)).toEqual(['Tag', 'Label']);
  expect(db.models.Label).toBe(hosts);
});

it.each([
  ['standard decorators', {}],
  ['experimentalDecorators', { experimentalDecorators: true }],
  ['experimentalDecorators with assigned fields', { experimentalDecorators: true, useDefineForClassFields: false }],
])('maps inherited columns under %s', async (_name, options) => {
  const source = `
    class Base extends DbRecord { @Column({ primaryKey: true }) id: number | null = null; }
    @Table({ name: 'tag' }) class Named extends Base { @Column({ name: 'label' }) text!: string; }
    @Table({ name: 'tag' }) class Bare extends Base {}`;
  const { outputText } = ts.transpileModule(source, { compilerOptions: { target: 'es2022', ...options } });
  const [Named, Bare] = new Function(
    '{ DbRecord, Column, Table }',
    `${outputText.replace('"use strict";', '')}; return [Named, Bare]`,
  )(records);
  const db = await databaseWith();
  await saved(new Named(db), { text: 'a' });
  expect([(await new Named(db).load(1)).toArray(), (await new Bare(db).load(1)).toArray()]).toEqual([
    { id: 1, text: 'a' },
    { id: 1 },
  ]);
});

it('reads the instant that it wrote, whatever the zones of the process and the connection', async () => {
  const script = join(__dirname, 'other-zone.ts');
  const urls = [sqliteFile(), process.env.TEST_POSTGRES_URL, process.env.TEST_MYSQL_URL].filter(Boolean);
  const env = { ...process.env, TZ: 'Pacific/Chatham' };
  const { stdout } = await promisify(execFile)(process.execPath, ['--import', 'tsx', script, ...urls], { env });
  const results = JSON.parse(stdout);
  expect(new Set(results.map(({ url }) => url))).toEqual(new Set(urls));
  for (const { url, options, instants, ways, byKey, day } of results) {
    const expected = { ways: Array(4).fill(instants), byKey: ['changed', instants[0]], day: '2031-01-01' };
    expect({ url, options, ways, byKey, day }).toEqual({ url, options, ...expected });
  }
}, 60_000);

it('reads a SQLite file after the writes that were sent before, while other reads are running', async () => {
  const db = await databaseWith('old');
  const slow = 'WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 200000) SELECT max(i) FROM n';
  const connection = (await db.connectionManager.getConnection({ type: 'write' })) as Database;
  connection.all(slow, () => {});
  connection.serialize(() => connection.run("UPDATE tag SET label = 'new'"));
  const tags = await Promise.all([1, 1, 1].map((id) => Tag.findByPk(id, { db })));
  expect(tags.map(({ label }) => label)).toEqual(['new', 'new', 'new']);
});
