import { HttpException } from 'piko-express';
import Post from './Post';

/** Keeps posts in memory, until the process ends. It hands out copies, so an edit counts only once it is saved. */
export default class PostStore {
  #rows = new Map<number, Partial<Post>>();
  #lastId = 0;

  constructor(seed: Partial<Post>[] = []) {
    for (const row of seed) this.save(Object.assign(new Post(), row));
  }

  /** The newest first. */
  all() {
    return [...this.#rows.keys()].reverse().map((id) => this.load(id));
  }

  count() {
    return this.#rows.size;
  }

  load(id: number) {
    const row = this.#rows.get(id);
    if (!row) throw new HttpException(404, 'There is no such post.');
    return Object.assign(new Post(), row);
  }

  save(post: Post) {
    post.id ??= ++this.#lastId;
    this.#rows.set(post.id, post.toArray());
  }

  delete(post: Post) {
    if (post.id !== null) this.#rows.delete(post.id);
  }
}
