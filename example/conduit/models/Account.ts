import { DbRecord, RecordNotFoundException } from 'piko-express/db';
import { hashPassword, type Identity, type IdentityId } from 'piko-express/user';

export default class Account
  extends DbRecord.define({
    tableName: 'conduit_account',
    schema: { id: 'int', username: 'string', email: 'string', passwordHash: 'string', bio: 'string', image: 'string' },
  })
  implements Identity
{
  static findIdentity(id: IdentityId) {
    return Account.findByPk(id);
  }

  static async named(username: string) {
    const account = await Account.findOne({ username });
    if (!account) throw new RecordNotFoundException('There is no such profile.');
    return account;
  }

  getId() {
    return this.id;
  }

  async setPassword(password: string) {
    this.passwordHash = await hashPassword(password);
  }

  scenarios() {
    return { default: ['username', 'email', 'bio', 'image'] };
  }

  /** What anyone may see. */
  fields() {
    return ['username', 'bio', 'image'];
  }
}
