import { isAbsolute } from 'node:path';
import encodeUrl from 'encodeurl';
import { overridableMethods, withBehaviors } from '../core/behaviors';
import { EventHandler } from '../core/events';
import type { Overrides } from '../core/inject';
import type { MaybePromise } from '../core/maybe-promise';
import type { Class } from '../core/types';
import { htmlResponse, passToHost, toResponse } from '../dispatch/result';
import { scopeOf, type PikoRequest } from '../http/request';
import { EMPTY_RESPONSE, type Answer, type PikoResponse } from '../http/response';
import type { UrlParams } from '../router/build-url';
import type { Checked, ForwardArguments, UrlArguments } from '../router/handlers';
import { Router } from '../router/router';
import { rendererOf, View } from '../view/view';
import type { Filters } from './filters';
import { ancestry, contextOf, type Module } from './module';
import type { ActionParams } from './params';

/** What a controller is made for. */
export interface ControllerContext {
  readonly id: string;
  readonly module: Module;
  readonly viewPath: string;
  readonly request: PikoRequest;
}

/** Not a #private field, which a Proxy around a controller could not read. */
const VIEW_PATH = Symbol('piko.viewPath');
let pending: ControllerContext | undefined;

/** The base constructor takes its context from here, so a subclass keeps its parameters for `inject`. */
export function createController<T extends Controller>(type: Class<T>, context: ControllerContext): T {
  pending = context;
  try {
    return context.module.createObject(type);
  } finally {
    pending = undefined;
  }
}

/**
 * A group of actions: methods such as `deleteAllAction`, whose id is `delete-all`. One is made for each request.
 *
 * An action takes its parameters in one object. It returns a string, which is set in the layout, a `PikoResponse`,
 * or an object or array, which is sent as JSON.
 */
export class Controller extends withBehaviors(EventHandler) {
  static {
    overridableMethods.add(Reflect.get(this.prototype, 'pass'));
  }

  /** Filters around this controller's actions, added to those of its parent class. */
  declare static filters?: Filters;
  /** `@Params` for plain JavaScript, by action id. */
  declare static params?: ActionParams;

  /** Its id in routes. */
  id: string;
  /** The module that it belongs to. */
  module: Module;
  /** The request, as the filters have passed it on. */
  request: PikoRequest;
  /** The status and headers for what the action returns. It is immutable, so assign what `withStatus` gives. */
  response: PikoResponse = EMPTY_RESPONSE;
  /** The layout's name, or `false` for none. Unset or `true`, it is the application's default. */
  layout: string | boolean | undefined;
  private readonly [VIEW_PATH]: string;

  constructor() {
    super();
    // A unit test may construct a controller by hand, and set what its action needs.
    const context = pending ?? ({} as ControllerContext);
    pending = undefined;
    this.id = context.id;
    this.module = context.module;
    this.request = context.request;
    this[VIEW_PATH] = context.viewPath;
  }

  /** The application's `View`, for the title and the assets. */
  getView(): View {
    return this.module.getApplication().getComponent(View);
  }

  /** Renders a file of `views/<controller id>/` or the host's `views`, or an alias. The layout comes on return. */
  async render(view: string, data: Record<string, unknown> = {}): Promise<string> {
    return rendererOf(this.getView()).renderPage(view, data, this[VIEW_PATH], Boolean(this.layout));
  }

  /** See `Router.getUrl`. */
  getUrl<H extends string>(handler: Checked<H>, ...rest: UrlArguments<H>): string;
  getUrl(handler: string, params?: UrlParams, absolute?: boolean): string {
    return this.module.getApplication().getComponent(Router).getUrl(handler, params, absolute);
  }

  /** A redirect, for the action to return. */
  redirect(url: string, status = 302): PikoResponse {
    const location = url === 'back' && this.request ? locationOfBack(this.request) : encodeUrl(url);
    return this.response.withStatus(status).withHeader('Location', location);
  }

  /** Runs another action, with its filters, within this request. */
  forward<H extends string>(handler: Checked<H>, ...rest: ForwardArguments<H>): Promise<PikoResponse>;
  forward(handler: string, params: Record<string, unknown> = {}): Promise<PikoResponse> {
    return contextOf(this.module).forward(this.request, handler, params);
  }

  /** Declines the request, for the action to return. The host's next handler gets it, as after Express's `next()`. */
  pass(): PikoResponse {
    return passToHost(scopeOf(this.request));
  }

  /** A JSON response, for the action to return. */
  jsonResponse(data: unknown, status?: number): PikoResponse {
    return (status === undefined ? this.response : this.response.withStatus(status)).withJson(data);
  }

  /** Whether the request says `X-Requested-With: XMLHttpRequest`. */
  isAjax(): boolean {
    return this.request.getHeaderLine('X-Requested-With').toLowerCase() === 'xmlhttprequest';
  }

  /** Builds an object whose constructor may `inject` the application's components. */
  create<T extends object>(type: Class<T>, overrides?: Overrides): T {
    return this.module.createObject(type, overrides);
  }
}

/** Express 4 reads `back` as the Referer, and Express 5 as a path. Express tells which only by setting the header. */
function locationOfBack(request: PikoRequest): string {
  const { res } = scopeOf(request);
  const earlier = res.getHeader('Location');
  const location = res.location('back').get('Location')!;
  if (earlier === undefined) res.removeHeader('Location');
  else res.setHeader('Location', earlier);
  return location;
}

/** Whether the controller's module, an alias or the view's `paths` has a view of this name. */
export function hasOwnView(controller: Controller, name: string): boolean {
  return !isAbsolute(name) && rendererOf(controller.getView()).has(name, Reflect.get(controller, VIEW_PATH) as string);
}

/** How a plain controller makes a response of an action's result. A string is set in the layout. */
export function respondPlainly(controller: Controller, result: unknown, name: string): Answer {
  const { request, response: base } = controller;
  return toResponse(result, request, { name, base, page: (content) => page(controller, content) });
}

async function page(controller: Controller, content: string): Promise<PikoResponse> {
  const view = controller.getView();
  return htmlResponse(await inLayout(controller, view, content), controller.response, view.charset.toLowerCase());
}

function inLayout({ module, layout, response }: Controller, view: View, content: string): MaybePromise<string> {
  const { defaultLayout, defaultLayoutPath } = module.getApplication();
  const name = layout === undefined || layout === true ? defaultLayout : layout;
  if (!name || (response.hasHeader('Content-Type') && !response.getHeaderLine('Content-Type').includes('html'))) {
    return content;
  }
  if (layout === undefined && rendererOf(view).isHostDocument(content)) return content;
  const folder = ancestry(module).findLast(({ layoutPath }) => layoutPath)?.layoutPath ?? defaultLayoutPath;
  // Only a layout that nobody has asked for may be missing.
  if (layout === undefined && name === 'main')
    return rendererOf(view).renderIfPresent(name, { content }, [folder]) ?? content;
  return rendererOf(view).render(name, { content }, [folder]);
}
