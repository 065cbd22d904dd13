import { HttpException, inject } from 'piko-express';
import { RestController, ValidationException } from 'piko-express/rest';
import { User } from 'piko-express/user';
import type Account from './models/Account';
import Presenter from './Presenter';

/** What Conduit's controllers share: the caller, and the shape of an error. */
export default class ApiController extends RestController {
  readonly #user = inject<User<Account>>(User);

  /** The caller, in an action that `TokenAuth` closes to guests. */
  protected get account() {
    const account = this.#user.getIdentity();
    if (!account) throw new HttpException(401);
    return account;
  }

  protected get present() {
    return new Presenter(this.#user.getIdentity());
  }

  protected requireAuthorOf({ authorId }: { authorId: number }) {
    if (authorId !== this.account.id) throw new HttpException(403, 'Only its author may do this.');
  }

  serializeError(error: HttpException) {
    // The specification has one status for all bad input, malformed JSON and bad parameters included.
    if (error.status === 400) this.response = this.response.withStatus(422);
    return {
      errors: {
        body: error instanceof ValidationException ? Object.entries(error.errors).map(sentence) : [error.message],
      },
    };
  }
}

/** `user.email` and "is invalid" become "email is invalid."; a record's own messages are whole already. */
function sentence([path, message]: [string, string]) {
  return message.endsWith('.') ? message : `${path.replace(/^\w+\./, '')} ${message}.`;
}
