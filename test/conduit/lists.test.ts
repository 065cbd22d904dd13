import { onEachConduit } from './conduit';

onEachConduit(({ guest, register, queries }) => {
  const numbers = Array.from({ length: 100 }, (_, index) => 99 - index);
  let reader;

  // Article n is by writer n % 4. It has the tag "all", and "third" if 3 divides n. The reader likes every fifth.
  beforeAll(async () => {
    reader = await register('reader');
    const writers = await Promise.all([0, 1, 2, 3].map((number) => register(`writer${number}`)));
    for (const number of numbers.toReversed()) {
      const tagList = number % 3 ? ['all'] : ['all', 'third'];
      const { slug } = await writers[number % 4].write({ title: String(number), tagList });
      if (number % 5 === 0) await reader.post(`/articles/${slug}/favorite`, 200);
    }
    for (const { username } of writers) await reader.post(`/profiles/${username}/follow`, 200);
  });

  async function listed(path, caller = guest) {
    const { articles, articlesCount } = await caller.get(path, 200);
    return [articles.map(({ title }) => Number(title)), articlesCount];
  }

  it.each([
    ['', numbers.slice(0, 20)],
    ['limit=3&offset=10', [89, 88, 87]],
    ['limit=5000', numbers],
    ['offset=98', [1, 0]],
    ['offset=99999999999', []],
  ])('pages the list and the feed by "%s", the newest first', async (query, expected) => {
    expect(await listed(`/articles?${query}`)).toEqual([expected, 100]);
    expect(await listed(`/articles/feed?${query}`, reader)).toEqual([expected, 100]);
  });

  it.each([
    ['tag=third', (number) => number % 3 === 0],
    ['author=writer1', (number) => number % 4 === 1],
    ['favorited=reader', (number) => number % 5 === 0],
    ['tag=third&author=writer0&favorited=reader', (number) => number % 60 === 0],
    ['tag=&author=&favorited=', () => true],
    ['tag=THIRD', () => false],
    ['author=nobody', () => false],
    ['favorited=nobody', () => false],
    ['favorited=writer0', () => false],
  ])('filters by %s', async (query, fits) => {
    const expected = numbers.filter(fits);
    expect(await listed(`/articles?${query}&limit=5&offset=1`)).toEqual([expected.slice(1, 6), expected.length]);
  });

  it("gives each article its own author, favourites and all its tags, whatever the filter's", async () => {
    const { articles } = await reader.get('/articles?tag=all&limit=100', 200);
    expect(articles).toMatchObject(
      numbers.map((number) => ({
        tagList: number % 3 ? ['all'] : ['all', 'third'],
        favorited: number % 5 === 0,
        favoritesCount: number % 5 ? 0 : 1,
        author: { username: `writer${number % 4}`, following: true },
      })),
    );
  });

  it('keeps out of the feed those who are not followed', async () => {
    const other = await register();
    await other.post('/profiles/writer2/follow', 200);
    expect(await listed('/articles/feed?limit=3', other)).toEqual([[98, 94, 90], 25]);
  });

  it('lists each tag once, the most used first', async () => {
    expect(await guest.get('/tags', 200)).toEqual({ tags: ['all', 'third'] });
  });

  it.each(['limit=0', 'limit=-1', 'limit=x', 'limit=1.5', 'limit=1&limit=2', 'offset=-1', 'offset=1e30'])(
    'refuses %s',
    async (query) => {
      await guest.get(`/articles?${query}`, 422);
      await reader.get(`/articles/feed?${query}`, 422);
    },
  );

  it.each(['tag=a&tag=b', 'tag=a%00', 'author=a&author=b'])('refuses %s', async (query) => {
    await guest.get(`/articles?${query}`, 422);
  });

  it.each(['/articles?', '/articles?tag=all&', '/articles/feed?'])(
    'takes as many queries for 100 articles as for 2 at %s',
    async (path) => {
      const queriesFor = async (limit) => {
        queries.length = 0;
        expect((await reader.get(`${path}limit=${limit}`, 200)).articles).toHaveLength(limit);
        return queries.length;
      };
      const few = await queriesFor(2);
      expect(few).toBeGreaterThan(0);
      expect(await queriesFor(100)).toBe(few);
    },
  );
});
