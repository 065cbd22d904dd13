import { DbRecord } from 'piko-express/db';

/** One tag on one article. */
export default class Tag extends DbRecord.define({
  tableName: 'conduit_tag',
  schema: { id: 'int', articleId: 'int', name: 'string' },
}) {}
