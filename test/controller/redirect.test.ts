import express from 'express';
import { Controller } from 'piko-express';
import { serve } from '../support/http';
import { site } from '../support/site';

class BackController extends Controller {
  indexAction() {
    return this.redirect('back');
  }
  unusedAction() {
    this.redirect('back');
    return 'stayed';
  }
}

test.each([
  [{ Referer: '/list?a b' }, '/list?a%20b'],
  [{}, '/'],
])("redirect('back') with the headers %j leads where res.redirect does", async (headers, onExpress4) => {
  const app = express().get('/old', (_req, res) => res.redirect('back'));
  const client = await serve(app.use(site({ back: BackController })));
  const location = 'lazyrouter' in app ? onExpress4 : 'back';
  for (const path of ['/old', '/site/back'])
    await client.get(path).set(headers).expect(302).expect('Location', location);
  expect((await client.get('/site/back/unused').expect(200)).headers.location).toBeUndefined();
});
