import jwt from 'jsonwebtoken';
import { onEachConduit, PASSWORD, SECRET, unique } from './conduit';

onEachConduit(({ http, guest, client, register }) => {
  let ann, bob, path;
  beforeAll(async () => {
    [ann, bob] = await Promise.all([register(), register()]);
    path = `/articles/${(await ann.write()).slug}`;
  });
  const newUser = (fields = {}) => ({
    user: { username: unique('user'), email: `${unique('mail')}@example.com`, password: PASSWORD, ...fields },
  });
  const errors = (...body) => ({ errors: { body } });

  it.each([
    [{ username: ' ' }, "username can't be blank."],
    [{ username: '..' }, 'username is invalid.'],
    [{ username: 'x'.repeat(256) }, 'username is too long.'],
    [{ username: 'a\0b' }, expect.stringMatching(/^username .*NUL/)],
    [{ email: 'nonsense' }, 'email is invalid.'],
    [{ email: ['a@example.com'] }, 'email must be text.'],
    [{ password: '' }, "password can't be blank."],
    [{ password: undefined }, "password can't be blank."],
  ])('refuses to register %j', async (fields, message) => {
    expect(await guest.post('/users', 422, newUser(fields))).toEqual(errors(message));
  });

  it.each([[undefined], ['{"user":'], ['[]'], [{}], [{ user: null }], [{ user: {} }]])(
    'answers the body %j with 422',
    async (body) => {
      await guest.post('/users', 422, body);
      await guest.post('/users/login', 422, body);
      await ann.put('/user', 422, body);
    },
  );

  it.each(['username', 'email'])('refuses a taken %s', async (field) => {
    const taken = errors(`${field} is already taken.`);
    expect(await guest.post('/users', 422, newUser({ [field]: ann[field] }))).toEqual(taken);
    expect(await bob.put('/user', 422, { user: { [field]: ann[field] } })).toEqual(taken);
    await ann.put('/user', 200, { user: { [field]: ann[field] } });
  });

  it('registers one of several parallel claims to a name', async () => {
    const claim = newUser();
    const answers = await Promise.all([1, 2, 3].map(() => http().post('/users').send(claim)));
    expect(answers.map(({ status }) => status).sort()).toEqual([201, 422, 422]);
  });

  it('refuses a wrong password and an unknown address alike', async () => {
    const wrong = await guest.post('/users/login', 401, { user: { email: ann.email, password: 'wrong' } });
    expect(await guest.post('/users/login', 401, newUser())).toEqual(wrong);
  });

  it('changes the password, but keeps it for an empty one', async () => {
    const member = await register();
    const logIn = (password, status) => guest.post('/users/login', status, { user: { email: member.email, password } });
    await member.put('/user', 200, { user: { password: '', bio: 'Hello', passwordHash: 'x', id: 999 } });
    await logIn(PASSWORD, 200);
    await member.put('/user', 200, { user: { password: 'another' } });
    await logIn(PASSWORD, 401);
    expect((await logIn('another', 200)).user.bio).toBe('Hello');
  });

  it('keeps a token through a change of name, and clears a bio with null', async () => {
    const member = await register();
    const username = unique('Zoé / 100%');
    await member.put('/user', 200, { user: { username, bio: 'Hello' } });
    await member.put('/user', 200, { user: { bio: null } });
    const { profile } = await guest.get(`/profiles/${encodeURIComponent(username)}`, 200);
    expect(profile).toEqual({ username, bio: '', image: '', following: false });
    await guest.get(`/profiles/${member.username}`, 404);
  });

  it('answers 404 for an unknown profile', async () => {
    await ann.get('/profiles/nobody', 404);
    await ann.post('/profiles/nobody/follow', 404);
    await ann.delete('/profiles/nobody/follow', 404);
  });

  it.each([
    'get /user',
    'put /user',
    'post /profiles/a/follow',
    'delete /profiles/a/follow',
    'get /articles/feed',
    'post /articles',
    'put /articles/a',
    'delete /articles/a',
    'post /articles/a/comments',
    'delete /articles/a/comments/1',
    'post /articles/a/favorite',
    'delete /articles/a/favorite',
  ])('refuses a guest at %s', async (operation) => {
    const [method, url] = operation.split(' ');
    await guest[method](url, 401);
  });

  it.each([
    ['no token', () => 'Token'],
    ['nonsense', () => 'Token a.b.c'],
    ['another scheme', () => `Bearer ${ann.token}`],
    ['another secret', () => `Token ${jwt.sign(jwt.decode(ann.token), 'another')}`],
    ['no signature', () => `Token ${jwt.sign(jwt.decode(ann.token), '', { algorithm: 'none' })}`],
    ['an expired token', () => `Token ${jwt.sign({ ...jwt.decode(ann.token), exp: 1 }, SECRET)}`],
    ['an unknown account', () => `Token ${jwt.sign({ sub: '999999' }, SECRET)}`],
    ['no account', () => `Token ${jwt.sign({}, SECRET)}`],
  ])('refuses %s, except where the specification has no 401', async (_name, header) => {
    const stranger = client(header());
    for (const url of ['/user', '/articles', `${path}/comments`, `/profiles/${ann.username}`])
      await stranger.get(url, 401);
    for (const url of [path, '/tags']) await stranger.get(url, 200);
  });

  it('takes an empty header for a guest, and lets a stale token log in', async () => {
    await client('').get('/articles', 200);
    await client('Token stale').post('/users/login', 200, { user: { email: ann.email, password: PASSWORD } });
  });

  it("answers a browser's preflight, and lets it read a refusal", async () => {
    const origin = { Origin: 'https://front.example' };
    const asks = { 'Access-Control-Request-Method': 'PUT', 'Access-Control-Request-Headers': 'authorization' };
    await http()
      .options('/user')
      .set({ ...origin, ...asks })
      .expect(204)
      .expect('Access-Control-Allow-Origin', '*')
      .expect('Access-Control-Allow-Methods', /PUT/)
      .expect('Access-Control-Allow-Headers', 'authorization');
    const refusal = await http().get('/user').set(origin).expect(401).expect('Access-Control-Allow-Origin', '*');
    expect(refusal.headers['www-authenticate']).toBe('Token realm="api"');
  });

  it('answers a malformed or unknown path in JSON', async () => {
    await guest.get('/profiles/%E0%A4%A', 422);
    for (const url of ['/nothing', '/error', '/user/view'])
      await http().get(url).expect(404, errors('There is no such operation.'));
  });
});
