import { join } from 'node:path';
import express from 'express';
import { pikoRouter } from 'piko-express';
import { messages, posts } from './stores';

const app = express();

app.set('view engine', 'ejs');
app.set('views', join(__dirname, 'legacy/views'));
app.use('/legacy', express.static(join(__dirname, 'legacy/public')));

// An old route before the mount: Piko never sees its requests.
app.get('/legacy/status', (_req, res) => {
  res.json({ status: 'ok', posts: posts.count(), messages: messages.count() });
});

// The new half of the site, as piko.config.ts describes it.
app.use(pikoRouter());

// Old routes after the mount get every request that Piko does not own.
app.get('/legacy/archive', (_req, res) => {
  res.render('archive', { posts: posts.all() });
});

app.use((_req, res) => {
  res.status(404).render('not-found');
});

export default app;
