import { join } from 'node:path';
import express from 'express';
import { toExpress } from 'piko-express';
import { shareUser } from 'piko-express/user';
import { db } from './database/connection';
import { languageNames, pickLanguage } from './languages';
import { legacyLocals } from './legacy/locals';
import { PostModel } from './legacy/models';
import Message from './modules/site/models/Message';
import piko from './piko';

const app = express();

app.set('view engine', 'ejs');
app.set('views', join(__dirname, 'legacy/views'));
app.locals.languageNames = languageNames;
app.use('/legacy', express.static(join(__dirname, 'legacy/public')));

// An old route before the mount: Piko never sees its requests, so it has no session and sets no cookie.
app.get('/legacy/status', (_req, res, next) => {
  Promise.all([PostModel.count(), Message.count({ db })])
    .then(([posts, messages]) => res.json({ status: 'ok', posts, messages }))
    .catch(next);
});

// The new half of the site, as piko.config.ts describes it.
app.use(piko);

// Old routes after the mount get every request that Piko does not own. From here on they also get its user, as
// req.user, and its language: /fr/legacy/archive reaches the route below.
app.use(shareUser(piko), toExpress(pickLanguage, piko), legacyLocals(piko));

app.get('/legacy/archive', (_req, res, next) => {
  PostModel.findAll()
    .then((posts) => res.render('archive', { posts }))
    .catch(next);
});

// A route that `piko move` has moved. The action serves it, and `piko compare` checks the action against `old`.
app.get(
  '/legacy/posts/:id',
  piko.action('legacy/post/view', {
    old: async (req, res, next) => {
      try {
        const post = await PostModel.findByPk(Number(req.params.id) || 0);
        if (!post) return res.status(404).json({ error: 'There is no such post.' });
        res.json({ id: post.id, title: post.title });
      } catch (error) {
        next(error);
      }
    },
  }),
);

app.use((_req, res) => {
  res.status(404).render('not-found');
});

export default app;
