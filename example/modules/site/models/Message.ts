import { Column, DbRecord, Table } from 'piko-express/db';
import { __ } from 'piko-express/i18n';

/** What a visitor sends through the contact form. */
@Table({ name: 'message' })
export default class Message extends DbRecord {
  @Column({ primaryKey: true }) id: number | null = null;
  @Column() name = '';
  @Column() email = '';
  @Column() body = '';
  @Column() sentAt = new Date();

  protected validate() {
    if (!this.name.trim()) this.setError('name', __('app', 'Enter your name.'));
    if (this.name.length > 100) this.setError('name', __('app', 'Keep the name to 100 characters.'));
    if (this.email.length > 254 || !/^[^\s@]+@[^\s@]+$/.test(this.email))
      this.setError('email', __('app', 'Enter an email address, such as you@example.com.'));
    if (!this.body.trim()) this.setError('body', __('app', 'Write a message.'));
    if (this.body.length > 20_000) this.setError('body', __('app', 'Keep the text to 20,000 characters.'));
  }
}
