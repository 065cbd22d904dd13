import type { Filters } from 'piko-express';
import ApiController from '../ApiController';
import { TokenAuth } from '../auth/TokenAuth';
import Account from '../models/Account';
import Follow from '../models/Follow';

export default class ProfileController extends ApiController {
  static filters: Filters = { auth: new TokenAuth({ optional: ['view'] }) };

  async viewAction({ username }: { username: string }) {
    return { profile: await this.present.profile(await Account.named(username)) };
  }

  async followAction({ username }: { username: string }) {
    const followed = await Account.named(username);
    await new Follow().bind({ followerId: this.account.id, followedId: followed.id }).insertIfAbsent();
    return { profile: await this.present.profile(followed) };
  }

  async unfollowAction({ username }: { username: string }) {
    const followed = await Account.named(username);
    await Follow.deleteAll({ followerId: this.account.id, followedId: followed.id });
    return { profile: await this.present.profile(followed) };
  }
}
