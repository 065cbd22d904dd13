import { I18n } from 'piko-express/i18n';

// Prints how many bytes the heap has grown by after 10,000 languages that have no catalogue.
const i18n = new I18n({ app: process.argv[2] });

function heapAfter(prefix, count) {
  for (let index = 0; index < count; index++) {
    i18n.language = `${prefix}-x${index}`;
    i18n.translate('app', 'a', { count: 2 });
  }
  globalThis.gc();
  return process.memoryUsage().heapUsed;
}

heapAfter('fr', 2000);
const before = heapAfter('de', 2000);
heapAfter('fr-ca', 5000);
console.log(heapAfter('zz', 5000) - before);
