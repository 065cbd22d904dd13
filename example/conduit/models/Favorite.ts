import { DbRecord } from 'piko-express/db';

export default class Favorite extends DbRecord.define({
  tableName: 'conduit_favorite',
  schema: { id: 'int', articleId: 'int', accountId: 'int' },
}) {}
