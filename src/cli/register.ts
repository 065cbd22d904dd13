const COMMENTS_AND_STRINGS = /^\xEF\xBB\xBF|#!.*|\/\/.*|\/\*[^]*?\*\/|(['"`])(?:\\[^]|(?!\1)[^\\])*\1/g;
const CONFIG_START = /(?:\bdefineConfig\(|\bexport\s+default|\bmodule\.exports\s*=)\s*\{/g;

/** The source with its comments and strings blanked out, so that a search finds only code. */
export function codeOf(source: string): string {
  return source.replace(COMMENTS_AND_STRINGS, (text) => ' '.repeat(text.length));
}

/**
 * The source of a configuration with one more module in it, or nothing when there is any doubt about the place.
 * It only ever inserts text. `source` is read as Latin-1, which keeps every byte whatever its encoding.
 */
export function withModule(
  source: string,
  module: { id: string; name: string; importLine: string; entry: string },
): string | undefined {
  const code = codeOf(source);
  const [start, ...otherStarts] = code.matchAll(CONFIG_START);
  const mentions = [...code.matchAll(/\bmodules\b(\s*:\s*\{)?/g)];
  const isTaken =
    new RegExp(`\\b${module.name}\\b`).test(code) || new RegExp(`(?<![\\w-])${module.id}['"]?\\s*:`).test(source);
  if (!start || otherStarts.length > 0 || mentions.length > 1 || isTaken || /['"]modules['"]\s*:/.test(source))
    return undefined;

  const newline = source.includes('\r\n') ? '\r\n' : '\n';
  const [modules] = mentions;
  const opening = modules ?? start;
  const at = opening.index + opening[0].length;
  const between = code.slice(start.index + start[0].length, modules?.index);
  if (modules) {
    const isTopLevel = modules.index > start.index && between.split('{').length === between.split('}').length;
    if (!modules[1] || !isTopLevel) return undefined;
    // A spread may bring modules of its own, which a new key would replace or be replaced by.
  } else if (between.includes('...')) return undefined;

  const entry = modules ? module.entry : `modules: { ${module.entry.slice(0, -1)} },`;
  const indent = /^[ \t]*\r?\n([ \t]*)(?=\S)/.exec(source.slice(at))?.[1];
  const insertion = indent === undefined ? ` ${entry}${source[at] === '}' ? ' ' : ''}` : newline + indent + entry;
  const top = code.search(/[^\s;]/);
  return source.slice(0, top) + module.importLine + newline + source.slice(top, at) + insertion + source.slice(at);
}
