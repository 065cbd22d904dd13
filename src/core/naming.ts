/** `deleteAll`, `DeleteAll` and `delete_all` all give `delete-all`; `getHTMLPage` gives `get-html-page`. */
export function kebabCase(name: string): string {
  return name
    .replace(/([a-z\d])([A-Z])/g, '$1-$2')
    .replace(/([A-Z])([A-Z][a-z])/g, '$1-$2')
    .replace(/[-_]+/g, '-')
    .toLowerCase();
}

export function camelCase(id: string): string {
  return id.replace(/-(.)/g, (_dash, letter: string) => letter.toUpperCase());
}
