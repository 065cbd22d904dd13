import { generateRandomString, hashPassword, verifyPassword } from 'piko-express/user';
import Account from '../modules/site/models/Account';
import { accountPassword, DEMO_USERNAME } from '../secrets';
import { db } from './connection';

/** Runs at every start, so that a database from development does not take its public password into production. */
export async function seedAccount() {
  const account = (await Account.findOne({ username: DEMO_USERNAME }, { db })) ?? new Account(db);
  if (!account.isNewRecord && (await verifyPassword(accountPassword, account.passwordHash))) return;
  account.username = DEMO_USERNAME;
  account.passwordHash = await hashPassword(accountPassword);
  // Whatever the old password gave access to ends with it.
  account.authKey = generateRandomString();
  account.accessToken = null;
  await account.save();
}
