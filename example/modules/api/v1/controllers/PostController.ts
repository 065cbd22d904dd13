import { inject } from 'piko-express';
import { ActiveController } from 'piko-express/rest';
import { User } from 'piko-express/user';
import { DEMO_USERNAME } from '../../../../secrets';
import Post from '../../../blog/models/Post';
import type Account from '../../../site/models/Account';

/** The blog's posts. The module's filters let anyone read them, and ask for a token to write. */
export default class PostController extends ActiveController<Post> {
  modelClass = Post;

  /** The token says who is calling, and this what they may do. Anything but `true` is a 403. */
  isAllowed(action: string) {
    if (action !== 'delete') return true;
    return inject<User<Account>>(User).getIdentity()?.username === DEMO_USERNAME;
  }
}
