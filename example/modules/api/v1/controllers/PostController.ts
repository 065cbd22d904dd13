import { ActiveController } from 'piko-express/rest';
import Post from '../../../blog/models/Post';

/** The blog's posts. The module's filters let anyone read them, and ask for a token to write. */
export default class PostController extends ActiveController<Post> {
  modelClass = Post;
}
