import express, { type NextFunction, type Request, type RequestHandler, type Response } from 'express';
import { ExpressController, pikoRouter, type ActionOptions, type PikoResponse } from 'piko-express';
import { typeOf } from './expect-type.js';

const piko = pikoRouter();
const app = express();
const router = express.Router();

interface KeeperRequest extends Request {
  keeper: string;
}
declare const guard: RequestHandler;
declare const typed: RequestHandler<{ id: string }, { name: string }, { age: number }, { page: string }>;
declare const numbered: RequestHandler<{ id: number }>;
declare function ofKeeper(req: KeeperRequest, res: Response): Promise<Response>;
declare function ofPet(req: Request<{ id: string }>, res: Response<string>, next: NextFunction): void;

// An action fits any route
app.get('/pets/:id', piko.action('x'));
app.get(/pets/, guard, piko.action('x', { url: '/pets' }));
app.use(piko.action('x'));
app.use('/pets', guard, piko.action('x'));
router.post(['/a', '/b'], [guard, piko.action('x')]);
router.route('/:id').get(piko.action('x')).put(guard, piko.action('x'));
router.put('/:id', typed, piko.action('x'));
router.get<{ id: number }>('/:id', numbered, piko.action('x'));
export const kept = piko.action('x', { url: '/pets' });
typeOf(kept).is<RequestHandler>();
router.get('/:id', kept);

// An inline `old` has the route's parameters
router.get(
  '/:id',
  piko.action('x', {
    old: (req, res) => {
      typeOf(req.params.id).is<string>();
      // @ts-expect-error the route has no such parameter
      res.send(req.params.name);
    },
    when: (req) => (typeOf(req).is<Request>(), true),
  }),
);
router.route('/:id').get(piko.action('x', { old: async (req, res) => res.send(typeOf(req.params.id).is<string>()) }));
app.use(piko.action('x', { old: (req, _res, next) => next(req.path) }));
export const alone = piko.action('x', { old: (req, res) => res.send(req.path) });

// `old` may have its own types
router.put('/:id', piko.action('x', { old: typed }));
router.put('/:id', piko.action('x', { old: ofPet }));
router.put('/:id', guard, piko.action('x', { old: guard }));
router.use(piko.action('x', { old: express.Router() }));
typeOf(piko.action('x', { old: ofKeeper })).is<typeof ofKeeper>();
router.put('/:id', guard, piko.action('x', { old: (req, res) => res.send(req.params.id) }));
router.get('/', alone);
export const options: ActionOptions = { old: guard, when: undefined, url: undefined };
// @ts-expect-error `old` is a function
router.get('/', piko.action('x', { old: 'y' }));
// @ts-expect-error a missing `old` would switch the action on for everybody
router.get('/', piko.action('x', { old: undefined }));
// @ts-expect-error `when` is synchronous
piko.action('x', { old: guard, when: async () => true });

export class PetController extends ExpressController {
  viewAction() {
    typeOf(this.req).is<Request>();
    typeOf(this.res).is<Response>();
    typeOf([this.send(), this.send({}, 201), this.sendStatus(204)]).is<PikoResponse[]>();
    typeOf([this.express(typed), this.express(ofKeeper), this.express(ofPet)]).is<Promise<PikoResponse>[]>();
    // @ts-expect-error it takes a function
    this.express('view');
    return this.express((req, res) => res.send(typeOf(req.path).is<string>()));
  }
}
export class WithLayout extends ExpressController {
  override layout = 'main';
}
