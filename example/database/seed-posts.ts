export default [
  {
    title: 'One line to begin',
    createdAt: new Date('2026-01-12'),
    body: `The migration starts with app.use(pikoRouter()). Until a module claims a route, every request passes through it and reaches the old code as it came.

That makes the first step a safe one to deploy. The routes can then move one at a time, in any order.`,
  },
  {
    title: 'A module for each feature',
    createdAt: new Date('2026-02-03'),
    body: `This blog lives in one folder, with its routes, controllers, models and views. Its admin pages are a submodule inside it.

Links are built from the names of actions, so a path can change in the module's routes while its views stay as they are.`,
  },
  {
    title: 'Old pages, same data',
    createdAt: new Date('2026-03-09'),
    body: `The archive is still an Express route with a template of its own, and it reads the same posts as this page.

Edit this post in the admin pages, then open the archive: both halves of the site show the change.`,
  },
];
