import { ExpressController } from 'piko-express';
import type { Request } from 'express';
import { PostModel } from '../../../legacy/models';

export default class PostController extends ExpressController {
  async viewAction() {
    const req = this.req as Request<{ id: string }>;
    const post = await PostModel.findByPk(Number(req.params.id) || 0);
    if (!post) return this.jsonResponse({ error: 'There is no such post.' }, 404);
    return { id: post.id, title: post.title };
  }
}
