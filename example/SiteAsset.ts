import { AssetBundle } from 'piko-express';

/** Served at /assets/site/, and linked by the layout. */
export default class SiteAsset extends AssetBundle {
  name = 'site';
  sourcePath = '@app/assets';
  css = ['site.css'];
}
