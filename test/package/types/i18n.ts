import { defineConfig } from 'piko-express';
import { __, I18n, I18nMiddleware } from 'piko-express/i18n';
import { createInstance } from 'i18next';
import { typeOf } from './expect-type.js';

declare const optional: string | null;

const i18n = new I18n({ app: './messages' }, 'fr');
i18n.i18next = createInstance();
typeOf(i18n.language).is<string>();
typeOf(i18n.translate('app', 'Hello {name}', { name: 'Ada' }, 'pl')).is<string>();
typeOf(__('app', '{count} posts', { count: 2 })).is<string>();
typeOf(__('app', optional)).is<string | null>();
defineConfig({ middleware: [new I18nMiddleware({ languages: ['en', 'fr'] as const })], components: { i18n } });

// @ts-expect-error the domain comes first
__('Hello');
// @ts-expect-error parameters go by name
__('app', 'Hello {name}', 'Ada');
// @ts-expect-error languages are required
new I18nMiddleware({});
// @ts-expect-error a folder, not the messages
new I18n({ app: { Hello: 'Bonjour' } });
// @ts-expect-error not an i18next instance
i18n.i18next = {};
