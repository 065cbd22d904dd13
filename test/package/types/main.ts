import type { Server } from 'node:http';
import express, { type Request } from 'express';
import {
  BeforeActionEvent,
  Controller,
  defineConfig,
  FastApplication,
  fromExpress,
  html,
  HttpException,
  inject,
  migrationReport,
  Model,
  Module,
  Params,
  PikoResponse,
  pikoRouter,
  Router,
  toExpress,
  withEvents,
  withModel,
  type ActionParams,
  type FieldTypes,
  type Filters,
  type Html,
  type Middleware,
  type ModularApplication,
  type PikoRequest,
  type ReportedRoute,
  type UploadedFile,
} from 'piko-express';
import { typeOf } from './expect-type.js';

declare const application: ModularApplication;
declare const request: PikoRequest;
class Mailer {
  constructor(readonly sender: string) {}
}
class BlogModule extends Module {}

// Mounting
const app = express()
  .use(pikoRouter())
  .use('/news', pikoRouter(BlogModule, { language: 'fr' }));
typeOf(pikoRouter({ modules: { blog: BlogModule } }).ready).is<Promise<ModularApplication>>();
typeOf(pikoRouter(new FastApplication()).ready).is<Promise<FastApplication>>();
typeOf(application.run(0)).is<Promise<Server>>();
typeOf(migrationReport(app)).is<Promise<ReportedRoute[]>>();
defineConfig({ when: (req) => (typeOf(req).is<Request>(), true) });
// @ts-expect-error a misspelt option
defineConfig({ rotues: {} });
// @ts-expect-error a promise would always count as true
defineConfig({ when: async () => false });
// @ts-expect-error not a module
defineConfig({ modules: { blog: Mailer } });
// @ts-expect-error not a module
pikoRouter(Mailer);

// Components and events
typeOf(application.getComponent(Mailer)).is<Mailer>();
typeOf(application.getComponent('mailer')).is<unknown>();
typeOf(inject(Mailer)).is<Mailer>();
application.on(BeforeActionEvent, (event) => typeOf(event).is<BeforeActionEvent>());
typeOf(new (withEvents(Mailer))('me').trigger(new Date())).is<Date>();
// @ts-expect-error an event is named by its class
application.on('beforeAction', () => {});
// @ts-expect-error a mixin keeps its parent's constructor
new (withEvents(Mailer))(1);

// Middleware and messages
const timing: Middleware = { process: async (next, handler) => (await handler.handle(next)).withHeader('X-Time', 1) };
app.use(toExpress(timing));
typeOf(request.getParsedBody()).is<Record<string, unknown>>();
typeOf(request.getAttribute('user')).is<unknown>();
typeOf(request.getUploadedFiles()).is<Record<string, UploadedFile[]>>();
typeOf(new PikoResponse('').withStatus(201)).is<PikoResponse>();
typeOf(new HttpException(403).status).is<number>();
typeOf(new Router().getUrl('blog/post/view', { id: 1 })).is<string>();
// @ts-expect-error Express middleware needs fromExpress
application.pipe(express.json());
// @ts-expect-error middleware must give a response
application.pipe({ process: () => {} });
// @ts-expect-error an object is not a body: use PikoResponse.json
new PikoResponse({ ok: true });

// Controllers
export class PostController extends Controller {
  static filters: Filters = { json: fromExpress(express.json(), { only: ['view'] }), inherited: null };
  static params: ActionParams = { index: { page: 'int?' } };

  @Params({ id: 'int' })
  viewAction({ id }: { id: number }) {
    typeOf(this.render('view', { id })).is<Promise<string>>();
    typeOf(this.redirect('/')).is<PikoResponse>();
    typeOf(this.create(Mailer)).is<Mailer>();
    typeOf(html`${id}`).is<Html>();
  }

  // @ts-expect-error not a parameter type
  @Params({ id: 'integer' })
  editAction() {}
}
// @ts-expect-error not a controller
new BlogModule().controllerMap = { post: Mailer };

// Models
class Signup extends Model {
  static types: FieldTypes = { age: 'int?' };
  age: number | null = null;
}
typeOf(new Signup().bind({})).is<Signup>();
typeOf(new Signup().isValid()).is<boolean>();
typeOf(new Signup().isValidAsync()).is<Promise<boolean>>();
typeOf(new Signup().getErrors()).is<Record<string, string>>();
typeOf(new (withModel(Mailer))('me').bind({}).sender).is<string>();
// @ts-expect-error not a field type
Signup.types = { age: 'number' };
// @ts-expect-error isValid() is the way in
new Signup().validate();
