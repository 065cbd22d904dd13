import cors from 'cors';
import express from 'express';
import { pikoRouter } from 'piko-express';
import { User } from 'piko-express/user';
import type { Sequelize } from 'sequelize';
import Tokens from './auth/Tokens';
import ConduitModule from './ConduitModule';
import Account from './models/Account';

/** An Express app that serves Conduit under /api. */
export async function createApp(db: Sequelize, jwtSecret: string) {
  const conduit = pikoRouter(ConduitModule, {
    implicitRoutes: false,
    components: {
      db,
      tokens: new Tokens(jwtSecret),
      user: { class: User, identityClass: Account },
    },
  });
  await conduit.ready;

  const app = express();
  // Any origin may call: there is no cookie that a foreign page could ride on.
  app.use('/api', cors({ maxAge: 3600 }), conduit);
  app.use((_req, res) => {
    res.status(404).json({ errors: { body: ['There is no such operation.'] } });
  });
  return app;
}
