import { Column, DbRecord, Table } from 'piko-express/db';
import { generateRandomString, type Identity, type IdentityId } from 'piko-express/user';

/** Someone who can sign in. */
@Table({ name: 'account' })
export default class Account extends DbRecord implements Identity {
  @Column({ primaryKey: true }) id: number | null = null;
  @Column() username = '';
  @Column() passwordHash = '';
  /** A new one ends the account's sessions and remember-me cookies. */
  @Column() authKey = generateRandomString();
  @Column({ type: 'string?' }) accessToken: string | null = null;

  static findIdentity(id: IdentityId) {
    return Account.findByPk(id);
  }

  static findIdentityByAccessToken(accessToken: string) {
    return Account.findOne({ accessToken });
  }

  getId() {
    return this.id;
  }

  getAuthKey() {
    return this.authKey;
  }

  /** The secrets stay out of JSON. */
  fields() {
    return ['id', 'username'];
  }
}
