import { Sequelize } from 'sequelize';
import request from 'supertest';
import { Module } from 'piko-express';
import { DbRecord } from 'piko-express/db';
import { RestController } from 'piko-express/rest';
import { createTestApp } from 'piko-express/testing';

class Post extends DbRecord.define({ tableName: 'post', schema: { id: 'int', title: 'string' } }) {}

class PostController extends RestController {
  async indexAction() {
    return { title: (await Post.findByPk(1)).title };
  }
}

const config = {
  components: { db: { class: Sequelize, factory: () => expect('the real database').toBe('left alone') } },
  modules: { api: { class: Module, controllerMap: { post: PostController } } },
  routes: { 'GET /posts': 'api/post/index' },
};

it.each(['First', 'Second'])('a record that the test saves goes to the database of its own app: %s', async (title) => {
  const db = new Sequelize({ dialect: 'sqlite', logging: false });
  const app = await createTestApp(config, { components: { db } });
  await Post.model(db).sync();
  await new Post().bind({ title }).save();
  await request(app).get('/posts').expect(200, { title });
  await db.close();
});
