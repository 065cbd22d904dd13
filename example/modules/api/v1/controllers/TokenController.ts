import { inject, type Filters } from 'piko-express';
import { HttpBasicAuth, RateLimiter, RestController } from 'piko-express/rest';
import { generateRandomString, User } from 'piko-express/user';
import type Account from '../../../site/models/Account';
import LoginForm from '../../../site/models/LoginForm';

export default class TokenController extends RestController {
  // The limit comes first, so that it counts wrong passwords too.
  static filters: Filters = {
    limit: new RateLimiter({ limit: 10, window: 60, by: 'address' }),
    auth: new HttpBasicAuth({
      auth: (username, password) => new LoginForm().bind({ username, password }).authenticate(),
    }),
  };

  constructor(private user = inject<User<Account>>(User)) {
    super();
  }

  /** Gives the account a new token, which ends the one before. */
  async createAction() {
    const account = this.user.getIdentity()!;
    account.accessToken = generateRandomString();
    await account.save();
    this.response = this.response.withHeader('Cache-Control', 'no-store');
    return { token: account.accessToken };
  }
}
