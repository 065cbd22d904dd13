import { HttpException, inject, type Filters } from 'piko-express';
import { verifyPassword } from 'piko-express/user';
import ApiController from '../ApiController';
import { TokenAuth } from '../auth/TokenAuth';
import Tokens from '../auth/Tokens';
import { loginUser, newUser, updateUser } from '../input';
import Account from '../models/Account';

export default class UserController extends ApiController {
  static filters: Filters = { auth: new TokenAuth({ except: ['register', 'login'] }) };

  readonly #tokens = inject(Tokens);

  async registerAction() {
    const { user } = await this.validateBody(newUser);
    const account = new Account().bind({ ...user, bio: '', image: '' });
    await account.setPassword(user.password);
    // A name or an address that is taken breaks a unique index, which a RestController answers with 422.
    await account.insert();
    this.response = this.response.withStatus(201);
    return this.#withToken(account);
  }

  async loginAction() {
    const { email, password } = (await this.validateBody(loginUser)).user;
    const account = await Account.findOne({ email });
    // Checked for an unknown address too, so that both refusals take as long.
    const fits = await verifyPassword(password, account?.passwordHash);
    if (!account || !fits) throw new HttpException(401, 'email or password is invalid.');
    return this.#withToken(account);
  }

  viewAction() {
    return this.#withToken(this.account);
  }

  async updateAction() {
    const { user } = await this.validateBody(updateUser);
    const account = this.account.bind(user);
    // A settings form sends an empty password to keep the old one.
    if (user.password) await account.setPassword(user.password);
    await account.save();
    return this.#withToken(account);
  }

  #withToken(account: Account) {
    return { user: { ...account.toJSON(), email: account.email, token: this.#tokens.issue(account.id) } };
  }
}
