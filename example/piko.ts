import { pikoRouter } from 'piko-express';
import config from './piko.config';

export default pikoRouter(config);
