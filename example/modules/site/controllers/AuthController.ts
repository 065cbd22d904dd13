import { Controller, inject } from 'piko-express';
import { User } from 'piko-express/user';
import { accountPassword, DEMO_PASSWORD, DEMO_USERNAME } from '../../../secrets';
import LoginForm from '../models/LoginForm';

const THIRTY_DAYS = 30 * 24 * 60 * 60;

export default class AuthController extends Controller {
  constructor(private user = inject(User)) {
    super();
  }

  async loginAction() {
    const form = new LoginForm();
    if (this.request.getMethod() === 'POST') {
      const account = await form.bind(this.request.getParsedBody()).authenticate();
      if (account && (await this.user.login(account, form.remember ? THIRTY_DAYS : 0))) return this.goBack();
      this.response = this.response.withStatus(422);
    } else if (!this.user.isGuest()) {
      return this.goBack();
    }
    const demo = accountPassword === DEMO_PASSWORD ? { username: DEMO_USERNAME, password: DEMO_PASSWORD } : null;
    return this.render('login', { form, demo });
  }

  async logoutAction() {
    await this.user.logout();
    return this.redirect(this.getUrl('site/default/index'));
  }

  /** To the guarded page that sent the visitor here, else to the blog. */
  private goBack() {
    return this.redirect(this.user.getReturnUrl(this.getUrl('blog/post/index')));
  }
}
