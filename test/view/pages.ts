import { Controller } from 'piko-express';
import { folderWith } from '../support/files';
import { site } from '../support/site';

/** A router whose `/site` runs `action` with the controller, over a folder with these files. */
export function pages(files, action = (controller) => controller.render('index'), config = {}) {
  class DefaultController extends Controller {
    indexAction(params) {
      return action(this, params);
    }
  }
  return site({ default: DefaultController }, { basePath: folderWith(files), ...config });
}

export const INDEX = 'modules/site/views/default/index.ejs';
