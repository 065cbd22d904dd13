// Browsers, session stores and databases hold these values across releases. Add fixtures; never change one.
// They were made with Python's hmac, hashlib and crypt, not with the code that reads them.
import { verifyPassword } from 'piko-express/user';
import { mount } from '../support/http';
import { controlledStore, cookieOf, REMEMBER, userSite, who } from './site';

afterEach(() => jest.restoreAllMocks());

/** `[1,42,"key-42",32503680000000]`, which lasts until the year 3000, signed with "cookie secret". */
const REMEMBER_ME =
  '_identity=WzEsNDIsImtleS00MiIsMzI1MDM2ODAwMDAwMDBd.VSjrQYJ%2FKiP%2F7ICn3NbCle01PyEwh6dtdYz80q%2Be9IA';
/** The id "stored-session", signed with "secret". */
const SESSION_ID = 'piko.sid=s%3Astored-session.7S%2BbSWIdlGVf2orMH9M3joECZnMVBYpgsp1vPyvRcdU';
const COOKIE = '"cookie":{"originalMaxAge":null,"expires":null,"httpOnly":true,"path":"/","sameSite":"lax"}';
const NOW = 1_800_000_000_000;

async function start(data, options) {
  jest.spyOn(Date, 'now').mockReturnValue(NOW);
  const store = controlledStore();
  if (data) store.sessions['stored-session'] = `{${COOKIE},${data}}`;
  const session = { secret: 'secret', store };
  return { store, client: await mount(userSite({ session, authTimeout: 600, ...REMEMBER, ...options })) };
}

test('a remember-me cookie of version 1 signs in', async () => {
  expect(await who((await start()).client, REMEMBER_ME)).toBe(42);
});

test('a login writes the documented cookie and session', async () => {
  const { client, store } = await start();
  const login = await client.post(`/site/auth/login?id=42&duration=${(32503680000000 - NOW) / 1000}`);
  expect(cookieOf(login, '_identity')).toBe(REMEMBER_ME);
  expect(Object.values(store.sessions).map((text) => JSON.parse(text))).toEqual([
    { cookie: expect.any(Object), _id: 42, _piko: { id: 42, authKey: 'key-42', seen: NOW } },
  ]);
});

test.each([
  ['"_id":42,"_piko":{"id":42,"authKey":"key-42","seen":1799999900000}', '_id', 42],
  ['"_id":42,"_piko":{"id":42,"authKey":"key-42","seen":1799999000000}', '_id', null],
  ['"_id":42,"_piko":{"id":42,"authKey":"revoked"}', '_id', null],
  ['"_id":42,"_piko":{"id":42,"addedLater":true}', '_id', 42],
  ['"userId":"42"', 'userId', 42],
  ['"passport":{"user":42}', 'passport.user', 42],
  ['"passport":{"user":{"id":42,"name":"Ada"}}', 'passport.user.id', 42],
])('the session %s, read at %s, is user %s', async (data, idParam, id) => {
  expect(await who((await start(data, { idParam })).client, SESSION_ID)).toBe(id);
});

test.each([
  [42, { cart: 'tea' }],
  [43, {}],
])('a lapsed session leads user %i back, with %j', async (id, data) => {
  const { client } = await start('"cart":"tea","returnTo":"/orders","_piko":{"formerId":42}');
  const login = await client.post(`/site/auth/enter?id=${id}`).set('Cookie', SESSION_ID).expect('Location', '/orders');
  expect((await client.get('/site/auth/cart').set('Cookie', cookieOf(login, 'piko.sid'))).body).toEqual(data);
});

test.each([
  '$scrypt$ln=15,r=8,p=3$MDEyMzQ1Njc4OWFiY2RlZg$fES7HNxdGduyur9wEoOBAHpNMc59/raMSb+m2u8RR+I',
  '$scrypt$ln=10,r=4,p=1$ZmVkY2JhOTg3NjU0MzIxMA$eiOqhxY2IEpldF0Bfglfx0CTMJvVxGuXb2KmtbVSGGw',
  '$2y$10$abcdefghijklmnopqrstuucdhP68LsELyZ0HhHUwHIfvd1ssaib7G',
  '$2a$06$abcdefghijklmnopqrstuuDPIcsDCnAQILv/Diau9vod0nDnCtjAS',
  '$2b$04$abcdefghijklmnopqrstuu6hXClE3y3ppxadbz1kXCSyMGvbkYXqq',
])('the hash %s fits its password and no other', async (hash) => {
  expect([await verifyPassword('correct hörse', hash), await verifyPassword('correct horse', hash)]).toEqual([
    true,
    false,
  ]);
});
