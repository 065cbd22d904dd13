import ApiController from '../ApiController';
import Tag from '../models/Tag';

export default class TagController extends ApiController {
  /** The most used first. */
  async indexAction() {
    const uses = [...(await Tag.countBy('name'))];
    uses.sort(([name, count], [otherName, otherCount]) => otherCount - count || (name < otherName ? -1 : 1));
    return { tags: uses.map(([name]) => name) };
  }
}
