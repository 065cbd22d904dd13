import cookieParser from 'cookie-parser';
import cookieSession from 'cookie-session';
import fc from 'fast-check';
import i18next from 'i18next';
import { handle, LanguageDetector } from 'i18next-http-middleware';
import { I18n, I18nMiddleware } from 'piko-express/i18n';
import { shareUser } from 'piko-express/user';
import { mount } from '../support/http';
import { hostSession, REMEMBER, userSite } from '../user/site';
import { answerTo, headerWith } from './raw-headers';
import { check } from './seeded';

const NAMES = ['piko.sid=', 'connect.sid=', 'session=', 'session.sig=', '_identity=', 'i18next=', '__proto__='];
const PIECES = [
  '; ',
  '; ',
  '=',
  '"',
  '.',
  's:',
  's%3A',
  'j:{}',
  '%',
  '%00',
  '%0A',
  '%C3%A9',
  '%ED%A0%80',
  'fr',
  '-',
  '../',
];
const anyCookies = fc
  .array(fc.tuple(fc.constantFrom('', ...NAMES), headerWith(...NAMES, ...PIECES)), { maxLength: 3 })
  .map((cookies) => cookies.map((parts) => parts.join('')).join('; '));
const EXAMPLES = NAMES.flatMap((name) => [[name + '%.'.repeat(6000)], [`${name}j:{}`]]);

describe.each([
  ["the layer's session", () => [], { session: {} }],
  ["the layer's session behind cookie-parser", () => [cookieParser('secret')], { session: {} }],
  // In the other order, express-session itself answers `connect.sid=j:{}` with a 500, before the layer is reached.
  ['express-session and cookie-parser', () => [hostSession(), cookieParser('secret')], {}],
  ['cookie-session', () => [cookieSession({ secret: 'secret' })], {}],
])('with %s', (_name, before, options) => {
  async function start() {
    const onError = jest.fn();
    const layer = userSite({ ...REMEMBER, ...options }, { onError });
    const client = await mount(...before(), shareUser(layer), layer);
    const { headers } = await client.post('/site/auth/login?id=1&duration=86400');
    async function who(Cookie) {
      const { status, text } = await answerTo(client.port, '/site/auth/me', { Cookie });
      expect([status, onError.mock.calls]).toEqual([200, []]);
      return JSON.parse(text).id;
    }
    const cookies = headers['set-cookie'].map((cookie) => cookie.split(';')[0]);
    const isRemembered = (cookie) => cookie.startsWith('_identity=');
    return {
      who,
      remembered: cookies.find(isRemembered),
      session: cookies.filter((it) => !isRemembered(it)).join('; '),
    };
  }

  test('any made-up cookies are a guest', async () => {
    const { who } = await start();
    await check(
      fc.asyncProperty(anyCookies, async (cookies) => void expect(await who(cookies)).toBeNull()),
      50,
      EXAMPLES,
    );
  });

  test('a remember-me cookie signs in whatever follows it', async () => {
    const { who, remembered } = await start();
    await check(
      fc.asyncProperty(anyCookies, async (rest) => void expect(await who(`${remembered}; ${rest}`)).toBe(1)),
      25,
    );
  });

  test('a cookie with text put into its value is a guest', async () => {
    const { who, ...cookies } = await start();
    const edit = [fc.constantFrom('session', 'remembered'), fc.nat(25), headerWith(...PIECES)];
    await check(
      fc.asyncProperty(...edit, async (kind, offset, text) => {
        const at = cookies[kind].indexOf('=') + 1 + offset;
        expect(await who(`${cookies[kind].slice(0, at)}!${text}${cookies[kind].slice(at)}`)).toBeNull();
      }),
      40,
    );
    expect([await who(cookies.session), await who(cookies.remembered)]).toEqual([1, 1]);
  });
});

test("any language cookie of the host's gives a language that is on offer", async () => {
  const host = i18next.createInstance().use(LanguageDetector);
  await host.init({ fallbackLng: 'en', supportedLngs: ['en', 'fr', 'de'], resources: {} });
  const middleware = [new I18nMiddleware({ languages: ['en', 'fr'] })];
  const layer = userSite({ session: {} }, { middleware, components: { i18n: { class: I18n, i18next: host } } });
  const { port } = await mount(handle(host), layer);
  const seen = new Set();
  await check(
    fc.asyncProperty(headerWith('de', 'CA', '_', '__proto__', ...PIECES), async (value) => {
      const { status, headers } = await answerTo(port, '/site/auth/me', { Cookie: `i18next=${value}` });
      expect(status).toBe(200);
      seen.add(headers['content-language']);
    }),
    50,
    [['fr-CA'], ['de']],
  );
  expect(seen).toEqual(new Set(['en', 'fr']));
});
