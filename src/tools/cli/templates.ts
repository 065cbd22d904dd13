import { camelCase } from '../../core/naming';
import type { Dialect } from './dialect';

export function className(id: string, kind: 'Module' | 'Controller'): string {
  return camelCase(`-${id}`) + kind;
}

export function configSource(dialect: Dialect, id: string, importLine: string): string {
  const config = `defineConfig({\n  basePath: ${dialect.ownFolder},\n  modules: {\n    ${entryFor(id)}\n  },\n  routes: {},\n})`;
  return `${dialect.importOf('{ defineConfig }', 'piko-express')}\n${importLine}\n\n${dialect.exportOf(config)}\n`;
}

/** The module's line in `modules`. */
export function entryFor(id: string, value = className(id, 'Module')): string {
  return `${id.includes('-') ? `'${id}'` : id}: ${value},`;
}

export function moduleSource(dialect: Dialect, id: string, setsBasePath: boolean): string {
  const override = dialect.isTypeScript ? 'override ' : '';
  const body = setsBasePath ? `\n  ${override}basePath = ${dialect.ownFolder};\n` : '';
  return classFile(dialect, 'Module', `class ${className(id, 'Module')} extends Module {${body}}`);
}

export function controllerSource(dialect: Dialect, id: string, title: string): string {
  const action = `  indexAction() {\n    return this.render('index', { title: '${title}' });\n  }`;
  return classFile(dialect, 'Controller', `class ${className(id, 'Controller')} extends Controller {\n${action}\n}`);
}

export function viewSource(handler: string): string {
  return `<% this.title = title %>\n<h1><%= title %></h1>\n<p>This is the view of <code>${handler}/index</code>.</p>\n`;
}

function classFile(dialect: Dialect, base: string, declaration: string): string {
  return `${dialect.importOf(`{ ${base} }`, 'piko-express')}\n\n${dialect.exportOf(declaration)}\n`;
}
