const { Controller, inject, Model } = require('piko-express');
const { HttpBearerAuth } = require('piko-express/rest');
const { User } = require('piko-express/user');

class Draft extends Model {
  title = '';
  stars = 0;
}

module.exports = class PostController extends Controller {
  static filters = { auth: new HttpBearerAuth({ only: ['create'] }) };
  static params = { view: { id: 'int' } };
  user = inject(User);

  viewAction({ id }) {
    return this.render('view', { id });
  }

  createAction() {
    return { ...new Draft().bind(this.request.getParsedBody()).toArray(), author: this.user.getId() };
  }
};
