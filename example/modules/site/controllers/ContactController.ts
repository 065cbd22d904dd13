import { Controller } from 'piko-express';
import Message from '../models/Message';

export default class ContactController extends Controller {
  async indexAction() {
    const message = this.create(Message);
    if (this.request.getMethod() === 'POST') {
      message.bind(this.request.getParsedBody(), ['name', 'email', 'body']);
      if (message.isValid() && (await message.save())) return this.redirect(this.getUrl('site/contact/sent'));
      this.response = this.response.withStatus(422);
    }
    return this.render('index', { message });
  }

  sentAction() {
    return this.render('sent');
  }
}
