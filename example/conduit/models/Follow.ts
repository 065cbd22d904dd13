import { DbRecord } from 'piko-express/db';

export default class Follow extends DbRecord.define({
  tableName: 'conduit_follow',
  schema: { id: 'int', followerId: 'int', followedId: 'int' },
}) {}
