import { Module } from 'piko-express';
import V1Module from './v1/V1Module';

/** Each version of the API is a submodule. None of them reads the site's session or sets a cookie. */
export default class ApiModule extends Module {
  enableSession = false;
  modules = { v1: V1Module };
}
