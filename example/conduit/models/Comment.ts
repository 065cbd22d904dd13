import { DbRecord } from 'piko-express/db';

export default class Comment extends DbRecord.define({
  tableName: 'conduit_comment',
  schema: {
    id: 'int',
    articleId: 'int',
    authorId: 'int',
    body: 'string',
    createdAt: 'datetime',
    updatedAt: 'datetime',
  },
}) {
  fields() {
    return ['id', 'createdAt', 'updatedAt', 'body'];
  }

  protected beforeSave(insert: boolean) {
    this.updatedAt = new Date();
    if (insert) this.createdAt = this.updatedAt;
    return true;
  }
}
