import { Module } from 'piko-express';

export default class LegacyModule extends Module {
  // Only an Express route leads to these actions, so none can be reached without its guards.
  override implicitRoutes = false;
  override basePath = __dirname;
}
