import { DbRecord } from 'piko-express/db';
import { __ } from 'piko-express/i18n';
import { PostModel } from '../../../legacy/models';

/** A record over the old model, whose timestamps and newest-first scope still apply. */
export default class Post extends DbRecord.from(PostModel) {
  /** The body, split at its blank lines. */
  get paragraphs() {
    return this.body.trim().split(/(?:\r?\n){2,}/);
  }

  /** What the API shows, and may sort on. */
  fields() {
    return ['id', 'title', 'body', 'createdAt', 'updatedAt'];
  }

  /** What a form or the API may set. */
  scenarios() {
    return { default: ['title', 'body'] };
  }

  protected validate() {
    if (!this.title.trim()) this.setError('title', __('app', 'Enter a title.'));
    if (this.title.length > 100) this.setError('title', __('app', 'Keep the title to 100 characters.'));
    if (!this.body.trim()) this.setError('body', __('app', 'Write the post.'));
    if (this.body.length > 20_000) this.setError('body', __('app', 'Keep the text to 20,000 characters.'));
  }
}
