import { inject, Params, type Filters } from 'piko-express';
import { transaction } from 'piko-express/db';
import { Sequelize } from 'sequelize';
import ApiController from '../ApiController';
import { LenientTokenAuth, TokenAuth } from '../auth/TokenAuth';
import { articleQuery, newArticle, pageQuery, updateArticle } from '../input';
import type { ArticleChanges, ArticleQuery, PageQuery } from '../input';
import Account from '../models/Account';
import Article, { type ArticleFilter } from '../models/Article';
import Favorite from '../models/Favorite';

export default class ArticleController extends ApiController {
  static filters: Filters = {
    auth: new TokenAuth({ except: ['view'], optional: ['index'] }),
    reader: new LenientTokenAuth({ only: ['view'], optional: ['view'] }),
  };

  readonly #db = inject(Sequelize);

  @Params(articleQuery)
  async indexAction({ tag, author, favorited, ...page }: ArticleQuery) {
    const writer = author ? await Account.findOne({ username: author }) : undefined;
    const fan = favorited ? await Account.findOne({ username: favorited }) : undefined;
    if (writer === null || fan === null) return { articles: [], articlesCount: 0 };
    return this.#list({ tag, authorId: writer?.id, favoritedBy: fan?.id }, page);
  }

  @Params(pageQuery)
  feedAction(page: PageQuery) {
    return this.#list({ followedBy: this.account.id }, page);
  }

  async viewAction({ slug }: { slug: string }) {
    return this.#show(await Article.withSlug(slug));
  }

  async createAction() {
    const article = new Article();
    article.authorId = this.account.id;
    await this.#save(article, (await this.validateBody(newArticle)).article);
    this.response = this.response.withStatus(201);
    return this.#show(article);
  }

  async updateAction({ slug }: { slug: string }) {
    const article = await Article.withSlug(slug);
    this.requireAuthorOf(article);
    await this.#save(article, (await this.validateBody(updateArticle)).article);
    return this.#show(article);
  }

  async deleteAction({ slug }: { slug: string }) {
    const article = await Article.withSlug(slug);
    this.requireAuthorOf(article);
    // The foreign keys take its tags, favourites and comments with it.
    await article.delete();
    return this.response.withStatus(204);
  }

  async favoriteAction({ slug }: { slug: string }) {
    const article = await Article.withSlug(slug);
    await new Favorite().bind({ articleId: article.id, accountId: this.account.id }).insertIfAbsent();
    return this.#show(article);
  }

  async unfavoriteAction({ slug }: { slug: string }) {
    const article = await Article.withSlug(slug);
    await Favorite.deleteAll({ articleId: article.id, accountId: this.account.id });
    return this.#show(article);
  }

  #save(article: Article, { title, tagList, ...texts }: ArticleChanges) {
    if (title) article.setTitle(title);
    return transaction(this.#db, async () => {
      await article.bind(texts).save();
      if (tagList) await article.replaceTags(tagList);
    });
  }

  async #show(article: Article) {
    return { article: await this.present.article(article) };
  }

  async #list(filter: ArticleFilter, page: PageQuery) {
    const { articles, total } = await Article.search(filter, page);
    return { articles: await this.present.articles(articles), articlesCount: total };
  }
}
