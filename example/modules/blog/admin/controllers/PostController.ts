import { Controller, Params } from 'piko-express';
import Post from '../../models/Post';

export default class PostController extends Controller {
  async indexAction() {
    return this.render('index', { posts: await Post.findAll() });
  }

  createAction() {
    return this.form(new Post());
  }

  @Params({ id: 'int' })
  async editAction({ id }: { id: number }) {
    return this.form(await new Post().load(id));
  }

  @Params({ id: 'int' })
  async deleteAction({ id }: { id: number }) {
    const post = await new Post().load(id);
    await post.delete();
    return this.redirect(this.getUrl('blog/admin/post/index'));
  }

  private async form(post: Post) {
    if (this.request.getMethod() === 'POST') {
      post.bind(this.request.getParsedBody());
      if (post.isValid() && (await post.save())) return this.redirect(this.getUrl('blog/post/view', { id: post.id }));
      this.response = this.response.withStatus(422);
    }
    return this.render('form', { post });
  }
}
