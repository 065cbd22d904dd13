const request = require('supertest');
const app = require('./app');

it('renders a moved route', async () => {
  const { text } = await request(app).get('/fr/posts/7').expect(200);
  expect(text).toContain('<title>Article 7</title>');
  expect(text).toContain('href="/fr/posts/8"');
});

it('guards an action and binds its body', async () => {
  await request(app).post('/posts').expect(401);
  await request(app)
    .post('/posts')
    .auth('secret', { type: 'bearer' })
    .send({ title: 'Hello', stars: '4' })
    .expect(200, { title: 'Hello', stars: 4, author: 'ada' });
});

it('leaves an old route alone', () => request(app).post('/legacy/echo').type('json').send('{ raw').expect('{ raw'));
