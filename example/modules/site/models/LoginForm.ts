import { Model } from 'piko-express';
import { __ } from 'piko-express/i18n';
import { verifyPassword } from 'piko-express/user';
import Account from './Account';

export default class LoginForm extends Model {
  username = '';
  password = '';
  remember = false;

  /** The account that the form names, if the password is right. Otherwise the form has errors. */
  async authenticate() {
    if (!this.isValid()) return null;
    const account = await Account.findOne({ username: this.username.trim() });
    // It takes as long with no account, and the message is the same, so neither tells who has one.
    if (await verifyPassword(this.password, account?.passwordHash)) return account;
    this.setError('password', __('app', 'The user name or the password is wrong.'));
    return null;
  }

  protected validate() {
    if (!this.username.trim()) this.setError('username', __('app', 'Enter your user name.'));
    if (!this.password) this.setError('password', __('app', 'Enter your password.'));
  }
}
