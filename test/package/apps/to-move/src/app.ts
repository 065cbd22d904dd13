import express, { type ErrorRequestHandler } from 'express';
import pets from './routes/pets';

const showError: ErrorRequestHandler = (error: Error, _req, res, _next) => {
  res.status(422).json({ error: error.message });
};

const app = express();
app.use(express.json());
app.use('/pets', pets);
app.use(showError);

export default app;
