const { join } = require('node:path');
const i18next = require('i18next');
const listen = require('../servers/listen');
const { createHost } = require('./common');

const LANGUAGES = ['en', 'fr'];

i18next.init({
  resources: { fr: { translation: require('./messages/fr.json') } },
  keySeparator: false,
  nsSeparator: false,
  interpolation: { prefix: '{', suffix: '}', escapeValue: false },
});

createHost().then(({ app, Account, Post, signIn }) => {
  app.set('view engine', 'ejs').set('views', join(__dirname, 'views'));
  app.get('/:language/posts/:id', async (req, res, next) => {
    const { language, id } = req.params;
    if (!LANGUAGES.includes(language)) return next();
    const account = await Account.findByPk(req.session.userId);
    const post = await Post.findByPk(id);
    if (!account || !post) return next();
    // Several times faster than the getFixedT() that i18next's middleware uses.
    const t = (text, values) => i18next.t(text, { ...values, lng: language });
    const locals = { language, t, account, post, title: post.title };
    res.set('Content-Language', language).vary('Accept-Language');
    res.render('post', locals, (error, content) =>
      error ? next(error) : res.render('layout', { ...locals, content }),
    );
  });
  listen(app.post('/login', signIn));
});
