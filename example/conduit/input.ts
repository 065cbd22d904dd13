import { z } from 'zod';

const MAX_PAGE_SIZE = 1000;

const expected = (what: string) => ({
  error: ({ input }: { input: unknown }) => (input === undefined ? "can't be blank" : `must be ${what}`),
});
const object = <Shape extends z.ZodRawShape>(shape: Shape) => z.object(shape, expected('an object'));

const text = z
  .string(expected('text'))
  .refine((value) => value.isWellFormed() && !value.includes('\0'), 'has a NUL or a broken character');
const filled = text.regex(/\S/, "can't be blank");
const short = text.trim().max(255, 'is too long');
const name = short.min(1, "can't be blank");

const password = text.min(1, "can't be blank");
const email = name.regex(/^$|^[^\s@]+@[^\s@]+$/, 'is invalid');
// A browser would resolve /profiles/.. before it asks.
const username = name.refine((value) => value !== '.' && value !== '..', 'is invalid');
const clearable = text.nullable().transform((value) => value ?? '');

export const loginUser = object({ user: object({ email: name, password }) });
export const newUser = object({ user: object({ username, email, password }) });
export const updateUser = object({
  user: object({ username, email, password: text, bio: clearable, image: clearable })
    .partial()
    .refine((user) => Object.keys(user).length > 0, 'needs at least one field'),
});

const tagList = z.array(short, expected('a list')).max(100, 'is too long');
const article = object({
  title: filled,
  description: filled,
  body: filled,
  tagList: tagList.transform((names) => names.filter(Boolean)).optional(),
});

export const newArticle = object({ article });
export const updateArticle = object({ article: article.partial() });
export type ArticleChanges = z.infer<typeof updateArticle>['article'];

export const newComment = object({ comment: object({ body: filled }) });

const wholeNumber = (min: number) => z.coerce.number().int().min(min);

export const pageQuery = z.object({
  offset: wholeNumber(0).default(0),
  limit: wholeNumber(1)
    .default(20)
    .transform((limit) => Math.min(limit, MAX_PAGE_SIZE)),
});
export type PageQuery = z.infer<typeof pageQuery>;

export const articleQuery = pageQuery.extend({
  tag: text.optional(),
  author: text.optional(),
  favorited: text.optional(),
});
export type ArticleQuery = z.infer<typeof articleQuery>;
