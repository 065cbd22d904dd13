import { Controller, HttpException } from 'piko-express';

export default class DefaultController extends Controller {
  indexAction() {
    return this.render('index');
  }

  /** The `errorRoute`. Its response already has the error's status. */
  errorAction({ exception }: { exception: Error }) {
    return this.render('error', {
      status: this.response.getStatusCode(),
      reason: this.response.getReasonPhrase(),
      // Any other message is for the log, not for visitors.
      message: exception instanceof HttpException && exception.expose ? exception.message : 'Something went wrong.',
    });
  }
}
