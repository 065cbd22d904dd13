import ApiController from '../ApiController';

/** Gives an error that came before any action, such as a malformed path, the same shape as the others. */
export default class ErrorController extends ApiController {
  indexAction({ exception }: { exception: Error }) {
    throw exception;
  }
}
