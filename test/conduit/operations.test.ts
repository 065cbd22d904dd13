import { onEachConduit, PASSWORD } from './conduit';
import { operations } from './specification';

const ISO_DATE = expect.stringMatching(/^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$/);

onEachConduit(({ guest, client, register, succeeded }) => {
  it('takes a reader and a writer through every operation', async () => {
    expect(await guest.get('/articles', 200)).toEqual({ articles: [], articlesCount: 0 });
    expect(await guest.get('/tags', 200)).toEqual({ tags: [] });

    const credentials = { email: 'reader@example.com', password: PASSWORD };
    const user = { username: 'reader', email: credentials.email, bio: '', image: '', token: expect.any(String) };
    expect(await guest.post('/users', 201, { user: { ...credentials, username: 'reader' } })).toEqual({ user });
    const login = await guest.post('/users/login', 200, { user: credentials });
    expect(login).toEqual({ user });
    const reader = client(`Token ${login.user.token}`);
    expect(await reader.get('/user', 200)).toEqual({ user });
    const about = { bio: 'I read 📚', image: 'https://example.com/reader.png' };
    expect(await reader.put('/user', 200, { user: about })).toEqual({ user: { ...user, ...about } });

    const writer = await register('writer');
    const profile = { username: 'writer', bio: '', image: '', following: false };
    const followed = { ...profile, following: true };
    expect(await reader.post('/profiles/writer/follow', 200)).toEqual({ profile: followed });
    expect(await reader.get('/profiles/writer', 200)).toEqual({ profile: followed });
    expect(await guest.get('/profiles/writer', 200)).toEqual({ profile });

    const texts = { title: 'How to train your dragon', description: 'Ever wonder how?', body: 'Very carefully.' };
    const article = await writer.write({ ...texts, tagList: ['training', 'dragons'] });
    expect(article).toEqual({
      ...texts,
      slug: expect.stringMatching(/^how-to-train-your-dragon-\w+$/),
      tagList: ['dragons', 'training'],
      createdAt: ISO_DATE,
      updatedAt: article.createdAt,
      favorited: false,
      favoritesCount: 0,
      author: profile,
    });
    const path = `/articles/${article.slug}`;
    const { body, ...summary } = article;
    expect(await guest.get(path, 200)).toEqual({ article });
    expect(await guest.get('/articles', 200)).toEqual({ articles: [summary], articlesCount: 1 });
    expect(await guest.get('/tags', 200)).toEqual({ tags: ['dragons', 'training'] });

    const liked = { favorited: true, favoritesCount: 1, author: followed };
    expect(await reader.post(`${path}/favorite`, 200)).toEqual({ article: { ...article, ...liked } });
    expect(await reader.get(path, 200)).toEqual({ article: { ...article, ...liked } });
    expect(await writer.get(path, 200)).toEqual({ article: { ...article, favoritesCount: 1 } });
    expect(await reader.get('/articles/feed', 200)).toEqual({ articles: [{ ...summary, ...liked }], articlesCount: 1 });
    expect(await reader.delete(`${path}/favorite`, 200)).toEqual({ article: { ...article, author: followed } });

    const { comment } = await writer.post(`${path}/comments`, 200, { comment: { body: 'First' } });
    const dates = { createdAt: ISO_DATE, updatedAt: comment.createdAt };
    expect(comment).toEqual({ id: expect.any(Number), body: 'First', ...dates, author: profile });
    const { comment: reply } = await reader.post(`${path}/comments`, 200, { comment: { body: 'Second' } });
    expect(await reader.get(`${path}/comments`, 200)).toEqual({ comments: [{ ...comment, author: followed }, reply] });
    await writer.delete(`${path}/comments/${comment.id}`, 204);
    expect(await guest.get(`${path}/comments`, 200)).toEqual({ comments: [reply] });

    const { article: edited } = await writer.put(path, 200, { article: { body: 'With two hands' } });
    expect(edited).toEqual({ ...article, body: 'With two hands', updatedAt: ISO_DATE });
    expect(Date.parse(edited.updatedAt)).toBeGreaterThan(Date.parse(article.updatedAt));
    expect(await guest.get(path, 200)).toEqual({ article: edited });

    expect(await reader.delete('/profiles/writer/follow', 200)).toEqual({ profile });
    expect(await reader.get('/articles/feed', 200)).toEqual({ articles: [], articlesCount: 0 });

    await reader.post(`${path}/favorite`, 200);
    await writer.delete(path, 204);
    await guest.get(path, 404);
    expect(await guest.get('/tags', 200)).toEqual({ tags: [] });

    if (operations.length === 0) return;
    expect(succeeded).toEqual(new Set(operations.map(({ operationId }) => operationId)));
    expect(succeeded.size).toBe(19);
  });
});
