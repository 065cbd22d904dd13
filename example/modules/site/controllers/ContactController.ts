import { Controller, inject } from 'piko-express';
import Message from '../models/Message';
import MessageStore from '../models/MessageStore';

export default class ContactController extends Controller {
  constructor(private messages = inject(MessageStore)) {
    super();
  }

  indexAction() {
    const message = new Message();
    if (this.request.getMethod() === 'POST') {
      message.bind(this.request.getParsedBody(), ['name', 'email', 'body']);
      if (message.isValid()) {
        this.messages.add(message);
        return this.redirect(this.getUrl('site/contact/sent'));
      }
      this.response = this.response.withStatus(422);
    }
    return this.render('index', { message });
  }

  sentAction() {
    return this.render('sent');
  }
}
