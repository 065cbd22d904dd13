import { HttpException, inject } from 'piko-express';
import { RestController, ValidationException } from 'piko-express/rest';
import { User } from 'piko-express/user';
import type { ZodType } from 'zod';
import type Account from './models/Account';
import Presenter from './Presenter';

/** What Conduit's controllers share: the caller, the reading of a body, and the shape of an error. */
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

  /** The body as `schema` gives it, or a 422 with a sentence for each field that is wrong. */
  protected readBody<Body>(schema: ZodType<Body>) {
    const result = schema.safeParse(this.request.getParsedBody());
    if (result.success) return result.data;
    const errors = result.error.issues.map(({ path, message }) => {
      const field = path.slice(1).join('.') || String(path[0] ?? 'request');
      return [field, `${field} ${message}.`];
    });
    throw new ValidationException(Object.fromEntries(errors));
  }

  protected requireAuthorOf({ authorId }: { authorId: number }) {
    if (authorId !== this.account.id) throw new HttpException(403, 'Only its author may do this.');
  }

  serializeError(error: HttpException) {
    // The specification has one status for all bad input, malformed JSON and bad parameters included.
    if (error.status === 400) this.response = this.response.withStatus(422);
    return { errors: { body: error instanceof ValidationException ? Object.values(error.errors) : [error.message] } };
  }
}
