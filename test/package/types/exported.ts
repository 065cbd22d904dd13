// With `declaration` on, every type that a user's export infers must have a name that the package exports.
import { Controller, html, Router, withBehaviors, withEvents, withModel } from 'piko-express';
import { ActiveController, RestController, restRoutes } from 'piko-express/rest';
import { AccessControl } from 'piko-express/user';

export class Mixture extends withModel(withEvents(withBehaviors(class {}))) {}
export const routes = restRoutes('v1/post');
export const resolution = new Router().resolve('/');
export const header = html`<h1>Title</h1>`;

export class PageController extends Controller {
  static override filters = { access: new AccessControl() };
  query = this.request.getQueryParams();
  uri = this.request.getUri();
  files = this.request.getUploadedFiles();
  body = this.response.getBody();
  themes = this.getView().themeMap;
  behavior = this.behaviors.greet;
}

export class ApiController extends RestController {
  override optionsAction() {
    return super.optionsAction();
  }
}

export class PostController extends ActiveController {
  override checkAccess(action: string) {
    return super.checkAccess(action);
  }
}
