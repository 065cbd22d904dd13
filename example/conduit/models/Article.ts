import { randomBytes } from 'node:crypto';
import { DbRecord, RecordNotFoundException } from 'piko-express/db';
import type { Sequelize } from 'sequelize';
import Favorite from './Favorite';
import Follow from './Follow';
import Tag from './Tag';

/** What narrows a list of articles. All that is given must hold. */
export interface ArticleFilter {
  tag?: string;
  authorId?: number;
  favoritedBy?: number;
  followedBy?: number;
}

export default class Article extends DbRecord.define({
  tableName: 'conduit_article',
  schema: {
    id: 'int',
    authorId: 'int',
    slug: 'string',
    title: 'string',
    description: 'string',
    body: 'string',
    createdAt: 'datetime',
    updatedAt: 'datetime',
  },
}) {
  static associate(db: Sequelize) {
    const articles = Article.model(db);
    articles.hasMany(Tag.model(db), { as: 'tags', foreignKey: 'articleId' });
    articles.hasMany(Favorite.model(db), { as: 'favorites', foreignKey: 'articleId' });
    articles.hasMany(Follow.model(db), { as: 'follows', sourceKey: 'authorId', foreignKey: 'followedId' });
  }

  static async withSlug(slug: string) {
    const article = await Article.findOne({ slug });
    if (!article) throw new RecordNotFoundException('There is no such article.');
    return article;
  }

  /** One page, the newest first and without bodies, and the number of articles on all pages. */
  static async search(filter: ArticleFilter, page: { limit: number; offset: number }) {
    const { tag, authorId, favoritedBy, followedBy } = filter;
    const joins = [];
    if (tag) joins.push({ association: 'tags', where: { name: tag } });
    if (favoritedBy) joins.push({ association: 'favorites', where: { accountId: favoritedBy } });
    if (followedBy) joins.push({ association: 'follows', where: { followerId: followedBy } });
    // A unique index lets each join find one row at most, so the limit needs no subquery.
    const include = joins.map((join) => ({ ...join, attributes: [], duplicating: false }));
    const matching = { include, where: authorId ? { authorId } : {} };

    const [articles, total] = await Promise.all([
      Article.findAll({ ...matching, ...page, attributes: { exclude: ['body'] }, order: [['id', 'DESC']] }),
      Article.count(matching),
    ]);
    return { articles, total };
  }

  /** The slug follows the title. Its random end keeps equal titles apart, and "Feed" away from /articles/feed. */
  setTitle(title: string) {
    if (title === this.title) return;
    const unaccented = title.normalize('NFKD').replace(/\p{M}/gu, '');
    const words =
      unaccented
        .toLowerCase()
        .slice(0, 80)
        .match(/[a-z\d]+/g) ?? [];
    this.title = title;
    this.slug = [...words, randomBytes(5).toString('hex')].join('-');
  }

  /** Call it after `save()`, in the same transaction. */
  async replaceTags(names: string[]) {
    const missing = new Set(names);
    for (const tag of await Tag.findAll({ where: { articleId: this.id } })) {
      if (!missing.delete(tag.name)) await tag.delete();
    }
    for (const name of missing) await new Tag().bind({ articleId: this.id, name }).insert();
  }

  scenarios() {
    return { default: ['description', 'body'] };
  }

  fields() {
    return ['slug', 'title', 'description', 'createdAt', 'updatedAt'];
  }

  protected beforeSave(insert: boolean) {
    this.updatedAt = new Date();
    if (insert) this.createdAt = this.updatedAt;
    return true;
  }
}
