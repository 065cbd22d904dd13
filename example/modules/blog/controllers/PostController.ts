import { Controller, inject, Params } from 'piko-express';
import PostStore from '../models/PostStore';

export default class PostController extends Controller {
  constructor(private posts = inject(PostStore)) {
    super();
  }

  indexAction() {
    return this.render('index', { posts: this.posts.all() });
  }

  @Params({ id: 'int' })
  viewAction({ id }: { id: number }) {
    return this.render('view', { post: this.posts.load(id) });
  }
}
