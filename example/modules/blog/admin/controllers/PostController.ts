import { Controller, inject, Params } from 'piko-express';
import Post from '../../models/Post';
import PostStore from '../../models/PostStore';

export default class PostController extends Controller {
  constructor(private posts = inject(PostStore)) {
    super();
  }

  indexAction() {
    return this.render('index', { posts: this.posts.all() });
  }

  createAction() {
    return this.form(new Post());
  }

  @Params({ id: 'int' })
  editAction({ id }: { id: number }) {
    return this.form(this.posts.load(id));
  }

  @Params({ id: 'int' })
  deleteAction({ id }: { id: number }) {
    this.posts.delete(this.posts.load(id));
    return this.redirect(this.getUrl('blog/admin/post/index'));
  }

  private form(post: Post) {
    if (this.request.getMethod() === 'POST') {
      post.bind(this.request.getParsedBody(), ['title', 'body']);
      if (post.isValid()) {
        this.posts.save(post);
        return this.redirect(this.getUrl('blog/post/view', { id: post.id }));
      }
      this.response = this.response.withStatus(422);
    }
    return this.render('form', { post });
  }
}
