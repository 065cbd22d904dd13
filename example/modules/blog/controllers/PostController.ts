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
}
