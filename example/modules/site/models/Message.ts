import { Model } from 'piko-express';

/** What a visitor sends through the contact form. */
export default class Message extends Model {
  name = '';
  email = '';
  body = '';

  protected validate() {
    if (!this.name.trim()) this.setError('name', 'Enter your name.');
    if (!/^[^\s@]+@[^\s@]+$/.test(this.email))
      this.setError('email', 'Enter an email address, such as you@example.com.');
    if (!this.body.trim()) this.setError('body', 'Write a message.');
  }
}
