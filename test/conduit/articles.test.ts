import { onEachConduit, unique } from './conduit';

const times = (count, task) => Promise.all(Array.from({ length: count }, (_, index) => task(index)));

onEachConduit(({ db, guest, register }) => {
  let ann, bob;
  beforeAll(async () => ([ann, bob] = await times(2, () => register())));
  const written = async (fields = {}) => `/articles/${(await ann.write(fields)).slug}`;

  it.each(['Same title', 'Feed', '日本語', '?!', 'long '.repeat(100)])(
    'gives %.20s slugs of its own',
    async (title) => {
      const articles = await times(3, () => ann.write({ title, tagList: ['a', 'b'] }));
      expect(new Set(articles.map(({ slug }) => slug)).size).toBe(3);
      for (const article of articles) expect(await guest.get(`/articles/${article.slug}`, 200)).toEqual({ article });
    },
  );

  it('changes the slug only with the title', async () => {
    const path = await written({ title: 'Before' });
    const { article: same } = await ann.put(path, 200, { article: { title: 'Before', slug: 'mine', authorId: 0 } });
    expect(`/articles/${same.slug}`).toBe(path);
    const { article } = await ann.put(path, 200, { article: { title: 'Crème brûlée!' } });
    expect(article.slug).toMatch(/^creme-brulee-/);
    await guest.get(`/articles/${article.slug}`, 200);
    await guest.get(path, 404);
  });

  it('sorts tags, drops repeats and blanks, and replaces them only when asked', async () => {
    const path = await written({ tagList: ['b', 'a', ' b ', '', 'B'] });
    const tagsAfter = async (article) => (await ann.put(path, 200, { article })).article.tagList;
    expect(await tagsAfter({})).toEqual(['B', 'a', 'b']);
    expect(await tagsAfter({ tagList: ['c', 'a'] })).toEqual(['a', 'c']);
    expect(await tagsAfter({ tagList: [] })).toEqual([]);
  });

  it('keeps any text as it was sent', async () => {
    const texts = { title: `It's $1 "or" $$ 🐉`, description: ' ? :a \\ ', body: 'é\n'.repeat(50_000) };
    const tag = "it's $a 🐉";
    expect((await guest.get(await written({ ...texts, tagList: [tag] }), 200)).article).toMatchObject(texts);
    expect((await ann.put(await written(), 200, { article: texts })).article).toMatchObject(texts);
    expect((await guest.get(`/articles?tag=${encodeURIComponent(tag)}`, 200)).articlesCount).toBe(1);
  });

  it.each([
    [{ title: '' }],
    [{ title: 7 }],
    [{ description: ' ' }],
    [{ body: null }],
    [{ body: 'a\0b' }],
    [{ tagList: 'a' }],
    [{ tagList: [1] }],
    [{ tagList: ['x'.repeat(256)] }],
    [{ tagList: ['fine', 'a\0b'] }],
  ])('refuses %j, and writes nothing', async (fault) => {
    const path = await written({ tagList: ['kept'] });
    const before = await guest.get('/articles', 200);
    const article = { title: 'New', description: 'New', body: 'New', ...fault };
    await ann.post('/articles', 422, { article });
    await ann.put(path, 422, { article });
    expect(await guest.get('/articles', 200)).toEqual(before);
  });

  it('names each missing field', async () => {
    const { errors } = await ann.post('/articles', 422, { article: { title: 'Only' } });
    expect(errors.body).toEqual(["description can't be blank.", "body can't be blank."]);
  });

  it('refuses a bad comment', async () => {
    const path = `${await written()}/comments`;
    for (const comment of [undefined, {}, { body: '' }, { body: 1 }, { body: 'a\0b' }])
      await ann.post(path, 422, { comment });
    await ann.delete(`${path}/abc`, 422);
    expect(await guest.get(path, 200)).toEqual({ comments: [] });
  });

  it('lets only the author change an article', async () => {
    const article = await ann.write();
    const path = `/articles/${article.slug}`;
    await bob.put(path, 403, { article: { body: 'Mine' } });
    await bob.delete(path, 403);
    expect(await guest.get(path, 200)).toEqual({ article });
  });

  it('lets only the author delete a comment, and only under its article', async () => {
    const [path, other] = await times(2, () => written());
    const { comment } = await bob.post(`${path}/comments`, 200, { comment: { body: 'Mine' } });
    await ann.delete(`${path}/comments/${comment.id}`, 403);
    await bob.delete(`${other}/comments/${comment.id}`, 404);
    await bob.delete(`${path}/comments/99999999999`, 404);
    expect(await guest.get(`${path}/comments`, 200)).toEqual({ comments: [comment] });
  });

  it.each(['/articles/nothing', '/articles/a%00b'])('answers 404 under %s', async (path) => {
    for (const url of [path, `${path}/comments`]) await ann.get(url, 404);
    for (const url of [path, `${path}/favorite`, `${path}/comments/1`]) await ann.delete(url, 404);
    await ann.put(path, 404, { article: { body: 'New' } });
    await ann.post(`${path}/favorite`, 404);
    await ann.post(`${path}/comments`, 404, { comment: { body: 'New' } });
  });

  it('deletes comments and favourites with their article', async () => {
    const rows = () => Promise.all(['comment', 'favorite'].map((name) => db.query(`SELECT id FROM conduit_${name}`)));
    const before = (await rows()).map(([found]) => found);
    const path = await written();
    await bob.post(`${path}/comments`, 200, { comment: { body: 'Gone soon' } });
    await bob.post(`${path}/favorite`, 200);
    await ann.delete(path, 204);
    expect((await rows()).map(([found]) => found)).toEqual(before);
  });

  it('counts parallel favourites once for each account', async () => {
    const path = await written();
    const count = async () => (await guest.get(path, 200)).article.favoritesCount;
    await times(20, (index) => [ann, bob][index % 2].post(`${path}/favorite`, 200));
    expect(await count()).toBe(2);
    await times(10, () => bob.delete(`${path}/favorite`, 200));
    expect(await count()).toBe(1);
    await times(30, (index) => bob[index % 3 ? 'post' : 'delete'](`${path}/favorite`, 200));
    await bob.post(`${path}/favorite`, 200);
    expect(await count()).toBe(2);
  });

  it('counts parallel follows once', async () => {
    await bob.write();
    const path = `/profiles/${bob.username}/follow`;
    await times(10, () => ann.post(path, 200));
    expect(await ann.get('/articles/feed', 200)).toMatchObject({ articles: [{}], articlesCount: 1 });
    await times(10, () => ann.delete(path, 200));
    expect(await ann.get('/articles/feed', 200)).toEqual({ articles: [], articlesCount: 0 });
  });

  it("keeps one editor's tags whole when edits overlap", async () => {
    const paths = await times(3, () => written({ tagList: ['common'] }));
    const lists = await times(15, () => ['common', unique('one'), unique('two')]);
    await times(15, (index) => ann.put(paths[index % 3], 200, { article: { tagList: lists[index] } }));
    for (const path of paths) expect(lists).toContainEqual((await guest.get(path, 200)).article.tagList);
  });
});
