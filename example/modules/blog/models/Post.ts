import { Model } from 'piko-express';

export default class Post extends Model {
  id: number | null = null;
  title = '';
  body = '';
  createdAt = new Date();

  /** The body, split at its blank lines. */
  get paragraphs() {
    return this.body.trim().split(/(?:\r?\n){2,}/);
  }

  protected validate() {
    if (!this.title.trim()) this.setError('title', 'Enter a title.');
    if (this.title.length > 100) this.setError('title', 'Keep the title to 100 characters.');
    if (!this.body.trim()) this.setError('body', 'Write the post.');
  }
}
