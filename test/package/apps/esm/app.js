import express from 'express';
import { pikoRouter } from 'piko-express';

const app = express();
app.use(pikoRouter());
app.post('/legacy/echo', express.text({ type: '*/*' }), (req, res) => res.send(req.body));

export default app;
