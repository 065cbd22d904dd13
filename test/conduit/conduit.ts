import crypto, { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { Sequelize } from 'sequelize';
import supertest from 'supertest';
import { createApp } from '../../example/conduit/app';
import { migrate } from '../../example/conduit/migrate';
import { onEachDatabase } from '../support/databases';
import { checkResponse } from './specification';

export const SECRET = 'a test secret';
export const PASSWORD = 'a test password';
export const unique = (word) => `${word}_${randomBytes(4).toString('hex')}`;

// These tests register hundreds of users, so scrypt does less work. test/user and server.test.ts pay its real cost.
const { scrypt } = crypto;
beforeAll(() => {
  crypto.scrypt = (password, salt, length, _cost, done) => scrypt(password, salt, length, { N: 16 }, done);
});
afterAll(() => {
  crypto.scrypt = scrypt;
});

/**
 * Declares tests against Conduit on each database; on a server it gets a database of its own. Its clients check every
 * response against the specification, and note the operations that have succeeded.
 */
export function onEachConduit(declare) {
  onEachDatabase(({ db: admin, url }) => {
    const name = url.startsWith('sqlite:') ? undefined : unique('piko_conduit');
    const queries = [];
    const succeeded = new Set();
    const db = new Sequelize(name ? Object.assign(new URL(url), { pathname: name }).href : url, {
      logging: (sql) => queries.push(sql),
    });
    let server;
    const http = () => supertest(`http://127.0.0.1:${server.address().port}/api`);

    /** Each method takes a path, the expected status and a body, and resolves to the response's body. */
    function client(authorization?) {
      const call = (method) => async (path, status, body?) => {
        const request = http()[method](path).type('json');
        if (authorization !== undefined) request.set('Authorization', authorization);
        const response = await request.send(body);
        if (response.status !== status) throw new Error(`${method} ${path}: ${response.status} ${response.text}`);
        const operation = checkResponse(method, path, response);
        if (response.ok) succeeded.add(operation);
        return response.body;
      };
      return { get: call('get'), post: call('post'), put: call('put'), delete: call('delete') };
    }

    async function register(username = unique('user')) {
      const email = `${unique('mail')}@example.com`;
      const { user } = await client().post('/users', 201, { user: { username, email, password: PASSWORD } });
      const member = client(`Token ${user.token}`);
      const write = async (fields = {}) => {
        const article = { title: 'A title', description: 'A description', body: 'A body', ...fields };
        return (await member.post('/articles', 201, { article })).article;
      };
      return { ...member, ...user, write };
    }

    describe('Conduit', () => {
      beforeAll(async () => {
        if (name) await admin.query(`CREATE DATABASE ${name}`);
        await migrate(db);
        server = (await createApp(db, SECRET)).listen(0, '127.0.0.1');
        await once(server, 'listening');
      });
      afterAll(async () => {
        server?.closeAllConnections();
        server?.close();
        await db.close();
        if (name) await admin.query(`DROP DATABASE IF EXISTS ${name}`);
      });
      declare({ db, http, client, guest: client(), register, queries, succeeded });
    });
  });
}
