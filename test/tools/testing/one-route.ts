import express from 'express';
import session from 'express-session';
import { ExpressController } from 'piko-express';
import { site } from '../../support/site';

/** Adds the route `ALL /notes/:id`, which has moved from `old` to an action that runs `now`. */
export function moved(old, now = old, app = express()) {
  class NoteController extends ExpressController {
    viewAction() {
      return this.express(now);
    }
  }
  return app.all('/notes/:id', site({ note: NoteController }).action('site/note/view', { old }));
}

/** A handler that does its work, and always gives the same answer. */
export const ok =
  (work = () => {}) =>
  async (req, res) => {
    await work(req);
    res.send('a');
  };

export function withSessions(options = {}, ...middleware) {
  return express()
    .use(session({ secret: 'test', resave: false, saveUninitialized: false, ...options }), ...middleware)
    .post('/login', (req, res) => res.send((req.session.user = req.query.name)));
}

export const signIn = (name) => async (origin) => {
  const response = await fetch(`${origin}/login?name=${name}`, { method: 'POST' });
  await response.text();
  return { Cookie: response.headers.getSetCookie()[0].split(';')[0] };
};

export const reasonsIn = ({ unproven }) => unproven.map(({ reason }) => reason);
