import { generateRandomString, hashPassword, verifyPassword } from 'piko-express/user';

test('a hash is salted, has 88 characters, and fits only its password', async () => {
  const long = 'x'.repeat(100);
  const [hash, again] = await Promise.all([hashPassword(long), hashPassword(long)]);
  expect(hash).toHaveLength(88);
  expect(hash).not.toBe(again);
  expect([await verifyPassword(long, hash), await verifyPassword(long.slice(1), hash)]).toEqual([true, false]);
});

test('an accent fits however it was composed', async () => {
  expect(await verifyPassword('cafe\u0301', await hashPassword('caf\u00e9'))).toBe(true);
});

test('a password that is not a string never fits, and cannot be hashed', async () => {
  const hash = await hashPassword('1');
  for (const password of [undefined, null, 1, ['1']]) expect(await verifyPassword(password, hash)).toBe(false);
  await expect(hashPassword(undefined)).rejects.toThrow(/must be a string/);
});

const TAIL = `$${'A'.repeat(22)}$${'A'.repeat(43)}`;

test.each([
  undefined,
  null,
  '',
  'secret',
  '$scrypt$ln=4,r=8,p=1$AAAA$',
  `$scrypt$ln=99,r=8,p=1${TAIL}`,
  `$scrypt$ln=0,r=8,p=1${TAIL}`,
  `$2y$99$${'a'.repeat(53)}`,
  `$2y$00$${'a'.repeat(53)}`,
])('nothing fits the missing or broken hash %j', async (hash) => {
  expect(await verifyPassword('secret', hash)).toBe(false);
});

test('random strings have the length asked for, and do not repeat', () => {
  for (const length of [1, 2, 33]) expect(generateRandomString(length)).toHaveLength(length);
  const strings = new Set(Array.from({ length: 100 }, () => generateRandomString()));
  expect([...strings].join('')).toMatch(/^[\w-]{3200}$/);
  for (const length of [0, 1.5, '8']) expect(() => generateRandomString(length)).toThrow(/E_INVALID_OPTION/);
});
