import { HttpException, Params, type Filters } from 'piko-express';
import ApiController from '../ApiController';
import { TokenAuth } from '../auth/TokenAuth';
import { newComment } from '../input';
import Article from '../models/Article';
import Comment from '../models/Comment';

export default class CommentController extends ApiController {
  static filters: Filters = { auth: new TokenAuth({ optional: ['index'] }) };

  async indexAction({ slug }: { slug: string }) {
    const article = await Article.withSlug(slug);
    const comments = await Comment.findAll({ where: { articleId: article.id }, order: ['id'] });
    return { comments: await this.present.comments(comments) };
  }

  async createAction({ slug }: { slug: string }) {
    const article = await Article.withSlug(slug);
    const { body } = (await this.validateBody(newComment)).comment;
    const comment = new Comment().bind({ articleId: article.id, authorId: this.account.id, body });
    await comment.insert();
    return { comment: await this.present.comment(comment) };
  }

  @Params({ id: 'int' })
  async deleteAction({ slug, id }: { slug: string; id: number }) {
    const article = await Article.withSlug(slug);
    const comment = await Comment.findOne({ id, articleId: article.id });
    if (!comment) throw new HttpException(404, 'There is no such comment.');
    this.requireAuthorOf(comment);
    await comment.delete();
    return this.response.withStatus(204);
  }
}
