import supertest from 'supertest';

export const COOK = { name: 'cook', password: 'a test password' };

const FRENCH = { 'Accept-Language': 'fr' };
const CANADIAN = { 'Accept-Language': 'fr-CA,fr;q=0.9' };
const GERMAN = { 'Accept-Language': 'de' };

/** One browser's requests, in order, with the status and a part of the text or address that the old app answers. */
export const VISIT = [
  { route: 'GET /recipes', status: 200, has: '[{"id":2,"title":"Fish & <chips>","author":"cook"},{"id":1,' },
  { route: 'GET /recipes', path: '/recipes/?utm=1', status: 200, has: '"Soup"' },
  { route: 'GET /recipes/:id', path: '/recipes/2', status: 200, has: '<h1>Fish &amp; &lt;chips&gt;</h1>\n<p>By cook' },
  { route: 'GET /recipes/:id', path: '/recipes/1', headers: FRENCH, status: 200, has: 'Par cook' },
  { route: 'GET /recipes/:id', path: '/recipes/9', headers: FRENCH, status: 404, has: 'Recette introuvable' },
  { route: 'GET /recipes/:id', path: '/recipes/9', headers: CANADIAN, status: 404, has: 'Recette introuvable' },
  { route: 'GET /recipes/:id', path: '/recipes/9', headers: GERMAN, status: 404, has: 'No such recipe' },
  { route: 'GET /recipes/:id', path: '/recipes/9?lng=fr', status: 404, has: 'Recette introuvable' },
  { route: 'GET /recipes/:id', path: '/recipes/soup', status: 404, has: 'No such recipe' },
  { route: 'POST /recipes', form: { title: 'By a guest' }, status: 302, has: '/login.html' },
  { route: 'POST /login', form: { ...COOK, password: 'wrong' }, status: 401, has: 'Unauthorized' },
  { route: 'POST /login', form: COOK, status: 302, has: '/recipes' },
  { route: 'POST /recipes', form: { title: '' }, headers: FRENCH, status: 422, has: 'Donnez-lui un titre' },
  { route: 'POST /recipes', form: { other: 'field' }, status: 422, has: 'Give it a title' },
  { route: 'POST /recipes', form: { title: 'Crêpes', author: 'forged', id: 1 }, status: 302, has: '/recipes/3' },
  { route: 'GET /recipes/:id', path: '/recipes/3', status: 200, has: '<h1>Crêpes</h1>\n<p>By cook' },
  { route: 'POST /logout', status: 302, has: '/recipes' },
  { route: 'POST /recipes', form: { title: 'After the logout' }, status: 302, has: '/login.html' },
  { route: 'GET /recipes', status: 200, has: '[{"id":3,"title":"Crêpes","author":"cook"},{"id":2,' },
  { route: 'DELETE /recipes/1', status: 404, has: 'Cannot DELETE' },
  { route: 'GET /site/recipe/create', status: 404, has: 'Cannot GET' },
];

/** Makes the visit in a new browser. Gives the `answers`, and for each the route and the half that answered. */
export async function replay(url, everyHeader = {}) {
  const browser = supertest.agent(url);
  const [answers, halves] = [[], []];
  for (const { route, path, form, headers } of VISIT) {
    const [method, pattern] = route.split(' ');
    const request = browser[method.toLowerCase()](path ?? pattern).set({ ...everyHeader, ...headers });
    const response = await (form ? request.type('form').send(form) : request);
    answers.push({ route, ...answerIn(response) });
    halves.push([route, response.headers['x-half']]);
  }
  return { answers, halves };
}

function answerIn({ status, text, headers }) {
  const { location, etag, 'content-type': type, 'content-language': language } = headers;
  const cookies = (headers['set-cookie'] ?? []).map((cookie) => cookie.split('=')[0]);
  return { status, language, cookies, location, text, type, etag };
}
