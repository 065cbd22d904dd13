const { DbRecord } = require('piko-express/db');

module.exports = class Account extends DbRecord {
  static tableName = 'account';
  static schema = { id: 'int', name: 'string', token: 'string' };

  static findIdentity(id) {
    return Account.findByPk(id);
  }

  static findIdentityByAccessToken(token) {
    return Account.findOne({ token });
  }

  getId() {
    return this.id;
  }

  getAuthKey() {
    return `key-${this.id}`;
  }
};
