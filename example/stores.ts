import PostStore from './modules/blog/models/PostStore';
import seedPosts from './modules/blog/seed-posts';
import MessageStore from './modules/site/models/MessageStore';

// Both halves share these: old routes import them, and controllers inject them as components.
export const messages = new MessageStore();
export const posts = new PostStore(seedPosts);
