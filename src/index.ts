export { fromExpress } from './express/from-express';
export { migrationReport, type ReportedRoute } from './express/migration-report';
export { pikoRouter, type PikoHandler } from './express/piko-router';
export type { ActionOptions } from './express/action';
export { toExpress } from './express/to-express';

export { Application } from './app/application';
export { defineConfig, type ApplicationConfig, type ModularConfig } from './app/config';
export { Controller } from './controller/controller';
export { AfterActionEvent, BeforeActionEvent, CreateControllerEvent, InitEvent } from './controller/events';
export { ExpressController } from './controller/express-controller';
export { FastApplication, type FastHandler } from './app/fast-application';
export type { Filter, FilterOptions, Filters, Middleware } from './controller/filters';
export { ModularApplication } from './app/modular-application';
export { Module, type ModuleDefinition } from './controller/module';
export { Params, type ActionParams, type ParamsSpec } from './controller/params';
export type { ErrorHandler, RequestHandler } from './dispatch/pipeline';

export { AssetBundle } from './view/asset-bundle';
export {
  AfterEndBodyEvent,
  AfterHeadEvent,
  AfterRenderEvent,
  BeforeEndBodyEvent,
  BeforeHeadEvent,
  BeforeRenderEvent,
} from './view/events';
export { html, type Html } from './view/html';
export type { ThemeMap } from './view/page';
export { View } from './view/view';

export type { FieldTypes } from './model/field-rules';
export { Model, withModel } from './model/model';

export type { UrlParams } from './router/build-url';
export type { Handler, Handlers } from './router/handlers';
export type { RouteMiddleware } from './router/route-middleware';
export { AfterUriBuiltEvent, Router, type Resolution, type RouterOptions, type Routes } from './router/router';

export { HttpException } from './http/exception';
export { PikoRequest, type QueryParams } from './http/request';
export { PikoResponse, type ResponseBody, type ResponseBodyInit } from './http/response';
export type { UploadedFile } from './http/uploaded-file';
export type { PikoUri } from './http/uri';

export { Behavioral, withBehaviors, type Behavior } from './core/behaviors';
export type { ComponentDefinition } from './core/container';
export { PikoError } from './core/errors';
export { Event, EventHandler, withEvents } from './core/events';
export { inject } from './core/inject';
export type { MaybePromise } from './core/maybe-promise';
export type { Mixed } from './core/mixin';
export { Piko } from './core/piko';
