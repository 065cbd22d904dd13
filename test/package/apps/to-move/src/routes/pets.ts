import { Router, type NextFunction, type Request, type Response } from 'express';

interface Pet {
  id: number;
  name: string;
}

const router = Router();
const pets: Pet[] = [{ id: 1, name: 'Rex' }];
let views = 0;

router.get('/', (_req, res) => {
  res.json({ pets, views });
});

router.get('/:id', (req, res) => {
  views++;
  const pet = pets.find(({ id }) => id === Number(req.params.id));
  if (!pet) return res.sendStatus(404);
  res.json(pet);
});

router.get('/:id/later', (req, res) => {
  setImmediate(() => res.send(req.params.id.padStart(3, '0')));
});

function addPet(req: Request<object, unknown, Partial<Pet>>, res: Response, next: NextFunction) {
  if (!req.body.name) return next(new Error('A pet needs a name.'));
  const pet: Pet = { id: pets.length + 1, name: req.body.name };
  pets.push(pet);
  res.status(201).json(pet);
}

router.post('/', addPet);

export default router;
