import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Event, EventHandler, Model, ModularApplication, Piko, Router } from 'piko-express';
import { I18n } from 'piko-express/i18n';
import { restRoutes } from 'piko-express/rest';
import { folderWith } from './support/files';

// Answers recorded from PHP Piko and Yii. They are not part of the project, so the tables are skipped without them.
const folder = join(__dirname, '../../shared/cases');

function eachCase(file, check) {
  if (!existsSync(folder)) return it.skip(`${file} (the recorded cases are not beside the checkout)`, () => {});
  describe.each(JSON.parse(readFileSync(join(folder, `${file}.json`), 'utf8')))(`${file}: $name`, (table) => {
    for (const each of table.cases) {
      const { expected, php, ...input } = each;
      it(JSON.stringify(input), async () => expect(await check(input, table)).toEqual(expected));
    }
  });
}

function routerFor({ routes, baseUri, host, protocol }) {
  const router = new Router({ baseUri, host, protocol });
  for (const [path, handler] of routes) router.addRoute(path, handler);
  return router;
}

eachCase('router-resolve', ({ path }, table) => routerFor(table).resolve(path));

eachCase('router-url', ({ handler, params, absolute }, table) => routerFor(table).getUrl(handler, params, absolute));

eachCase('parse-route', ({ route }) => ModularApplication.parseRoute(route));

eachCase('bind', ({ type, input }) => {
  const untouched = Symbol('untouched');
  class Form extends Model {
    static types = { field: type };
    field = untouched;
  }
  const form = new Form().bind({ field: input });
  const hasError = 'field' in form.getErrors();
  return form.field === untouched ? { rejected: hasError } : { value: form.field, ...(hasError && { hasError }) };
});

eachCase('events', ({ priorities, stopAt }) => {
  class Ping extends Event {}
  const handler = new EventHandler();
  const order = [];
  priorities.forEach((priority, index) => {
    const listener = (event) => {
      order.push(index);
      if (index === stopAt) event.stopPropagation();
    };
    handler.on(Ping, listener, priority ?? undefined);
  });
  handler.trigger(new Ping());
  return order;
});

eachCase('alias', ({ set, get }) => {
  for (const [alias, path] of set) Piko.setAlias(alias, path);
  return Piko.getAlias(get);
});

eachCase('i18n', ({ language, domain, text, params }, { catalogue }) => {
  const files = {};
  for (const [name, domains] of Object.entries(catalogue)) {
    for (const [each, messages] of Object.entries(domains)) files[`${each}/${name}.json`] = JSON.stringify(messages);
  }
  const root = folderWith(files);
  const folders = Object.fromEntries(Object.keys(files).map((file) => [dirname(file), join(root, dirname(file))]));
  return new I18n(folders, language).translate(domain, text, params);
});

eachCase('rest-routes', ({ method, path }, { rule: { controller, ...options } }) => {
  const { found, handler, params } = new Router({ routes: restRoutes(controller, options) }).resolve(path, method);
  return found ? { handler, params } : null;
});
