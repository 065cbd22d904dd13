import { join } from 'node:path';
import express from 'express';
import { pikoRouter } from 'piko-express';
import { db } from './database/connection';
import { PostModel } from './legacy/models';
import Message from './modules/site/models/Message';

const app = express();

app.set('view engine', 'ejs');
app.set('views', join(__dirname, 'legacy/views'));
app.use('/legacy', express.static(join(__dirname, 'legacy/public')));

// An old route before the mount: Piko never sees its requests.
app.get('/legacy/status', (_req, res, next) => {
  Promise.all([PostModel.count(), Message.count({ db })])
    .then(([posts, messages]) => res.json({ status: 'ok', posts, messages }))
    .catch(next);
});

// The new half of the site, as piko.config.ts describes it.
app.use(pikoRouter());

// Old routes after the mount get every request that Piko does not own.
app.get('/legacy/archive', (_req, res, next) => {
  PostModel.findAll()
    .then((posts) => res.render('archive', { posts }))
    .catch(next);
});

app.use((_req, res) => {
  res.status(404).render('not-found');
});

export default app;
