import { pikoRouter } from 'piko-express';
import { serve } from './host';
import config from './piko.config';

serve(pikoRouter(config));
