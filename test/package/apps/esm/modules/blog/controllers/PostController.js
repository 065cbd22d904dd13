import { Controller, inject, Model } from 'piko-express';
import { HttpBearerAuth } from 'piko-express/rest';
import { User } from 'piko-express/user';

class Draft extends Model {
  title = '';
  stars = 0;
}

export default class PostController extends Controller {
  static filters = { auth: new HttpBearerAuth({ only: ['create'] }) };
  static params = { view: { id: 'int' } };
  user = inject(User);

  viewAction({ id }) {
    return this.render('view', { id });
  }

  createAction() {
    return { ...new Draft().bind(this.request.getParsedBody()).toArray(), author: this.user.getId() };
  }
}
