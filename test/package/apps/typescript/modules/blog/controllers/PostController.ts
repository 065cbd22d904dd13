import { Controller, inject, Params, type Filters } from 'piko-express';
import { Column, DbRecord, Table } from 'piko-express/db';
import { HttpBearerAuth } from 'piko-express/rest';
import { User } from 'piko-express/user';

@Table({ name: 'post' })
class Post extends DbRecord {
  @Column({ primaryKey: true }) id: number | null = null;
  @Column({ name: 'heading' }) title = '';
  @Column({ type: 'int' }) stars = 0;
}

export default class PostController extends Controller {
  static filters: Filters = { auth: new HttpBearerAuth({ only: ['create'] }) };

  constructor(private user = inject(User)) {
    super();
  }

  @Params({ id: 'int' })
  viewAction({ id }: { id: number }) {
    return this.render('view', { id });
  }

  async createAction() {
    await Post.model().sync();
    const post = this.create(Post).bind(this.request.getParsedBody());
    await post.save();
    const { title, stars } = await this.create(Post).load(post.id);
    return { title, stars, author: this.user.getId() };
  }
}
