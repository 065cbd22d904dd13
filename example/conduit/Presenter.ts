import Account from './models/Account';
import type Article from './models/Article';
import type Comment from './models/Comment';
import Favorite from './models/Favorite';
import Follow from './models/Follow';
import Tag from './models/Tag';

/** Records as one viewer sees them. What a list needs is fetched for all of it at once, never row by row. */
export default class Presenter {
  constructor(private readonly viewer: Account | null) {}

  async profile(account: Account) {
    const [profile] = await this.profiles([account]);
    return profile;
  }

  async article(article: Article) {
    const [summary] = await this.articles([article]);
    return { ...summary, body: article.body };
  }

  async comment(comment: Comment) {
    const [shown] = await this.comments([comment]);
    return shown;
  }

  async profiles(accounts: Account[]) {
    const followedId = accounts.map(({ id }) => id);
    const follows = this.viewer ? await Follow.findAll({ where: { followerId: this.viewer.id, followedId } }) : [];
    const followed = new Set(follows.map((follow) => follow.followedId));
    return accounts.map((account) => ({ ...account.toJSON(), following: followed.has(account.id) }));
  }

  async articles(articles: Article[]) {
    const where = { articleId: articles.map(({ id }) => id) };
    const [authors, tags, counts, favorites] = await Promise.all([
      this.#authorsOf(articles),
      Tag.findAll({ where }),
      Favorite.countBy('articleId', { where }),
      this.viewer ? Favorite.findAll({ where: { ...where, accountId: this.viewer.id } }) : [],
    ]);
    const favorited = new Set(favorites.map(({ articleId }) => articleId));
    const tagLists = new Map(articles.map(({ id }) => [id, [] as string[]]));
    for (const { articleId, name } of tags) tagLists.get(articleId)?.push(name);

    return articles.map((article) => ({
      ...article.toJSON(),
      tagList: tagLists.get(article.id)?.sort(),
      favorited: favorited.has(article.id),
      favoritesCount: counts.get(article.id) ?? 0,
      author: authors.get(article.authorId),
    }));
  }

  async comments(comments: Comment[]) {
    const authors = await this.#authorsOf(comments);
    return comments.map((comment) => ({ ...comment.toJSON(), author: authors.get(comment.authorId) }));
  }

  /** Profiles by account id. */
  async #authorsOf(writings: { authorId: number }[]) {
    const accounts = await Account.findAll({ where: { id: writings.map(({ authorId }) => authorId) } });
    const profiles = await this.profiles(accounts);
    return new Map(accounts.map(({ id }, index) => [id, profiles[index]]));
  }
}
