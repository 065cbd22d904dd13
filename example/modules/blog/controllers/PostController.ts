import { text } from 'node:stream/consumers';
import { Controller, Params } from 'piko-express';
import Post from '../models/Post';

export default class PostController extends Controller {
  async indexAction() {
    return this.render('index', { posts: await Post.findAll() });
  }

  @Params({ id: 'int' })
  async viewAction({ id }: { id: number }) {
    return this.render('view', { post: await new Post().load(id) });
  }

  /** Makes a post of a text file. Its route's middleware has checked the key and read the upload. */
  async importAction() {
    const file = this.request.getUploadedFiles().text?.[0];
    const post = new Post().bind(this.request.getParsedBody(), ['title']);
    post.body = file ? await text(file.getStream()) : '';
    if (!post.isValid() || !(await post.save())) return this.jsonResponse(post.getErrors(), 422);
    return this.jsonResponse({ url: this.getUrl('blog/post/view', { id: post.id }) }, 201);
  }
}
