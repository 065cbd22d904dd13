const { createReadStream } = require('node:fs');
const { text } = require('node:stream/consumers');
const { setTimeout: sleep } = require('node:timers/promises');
const { Controller, HttpException, inject, Model } = require('piko-express');
const { __, I18n } = require('piko-express/i18n');
const rest = require('piko-express/rest');
const { User } = require('piko-express/user');
const Account = require('./account');

/** Lets other requests run between a write to the request's state and its reading. */
const letOthersRun = () => sleep(Math.random() * 4);

const greeting = () => __('app', 'Hello {name}', { name: inject(User).getIdentity()?.name ?? 'guest' });

class PageController extends Controller {
  user = inject(User);

  async loginAction({ id }) {
    return { signedIn: await this.user.login(await Account.findByPk(id), 3600) };
  }

  async viewAction({ mark }) {
    this.getView().title = mark;
    this.getView().registerCSSFile(`/${mark}.css`);
    await letOthersRun();
    return this.render('view', { mark, user: this.user });
  }

  async failAction({ mark }) {
    this.getView().title = mark;
    await letOthersRun();
    throw new HttpException(409);
  }

  errorAction({ exception }) {
    if (exception.status !== 409) throw exception;
    return greeting();
  }

  async uploadAction() {
    const [file] = this.request.getUploadedFiles().file;
    const content = await text(file.getStream());
    return { greeting: greeting(), mark: content.trim() };
  }

  async listedAction() {
    await letOthersRun();
    return { greeting: greeting(), mark: this.request.res.locals.mark };
  }

  photoAction() {
    return { greeting: greeting(), mark: String(this.request.req.files[0].buffer).trim() };
  }

  /** Too large to leave at once, so a client can hang up in the middle of it. */
  downloadAction() {
    return createReadStream(process.execPath);
  }

  /** As an application does that takes the language from an account or a cookie, unchecked. */
  filesAction({ language }) {
    inject(I18n).language = language;
    return __('app', '{count} file', { count: 5 });
  }
}

class Message extends Model {
  mark = '';
}

class ApiController extends rest.RestController {
  static filters = {
    limit: new rest.RateLimiter({ limit: 1e9, window: 3600, by: 'address' }),
    auth: new rest.CompositeAuth({ authMethods: [rest.HttpBearerAuth, rest.HttpBasicAuth, rest.QueryParamAuth] }),
  };

  async echoAction() {
    const { mark } = new Message().bind(this.request.getParsedBody());
    await letOthersRun();
    return { greeting: greeting(), mark };
  }
}

module.exports = { page: PageController, api: ApiController };
