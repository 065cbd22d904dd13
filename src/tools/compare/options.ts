/** The names that `compareRoutes` takes. */
export const COMPARE_OPTIONS = ['requests', 'headers', 'writes', 'reset', 'ignore', 'users', 'db', 'state', 'skip'];
