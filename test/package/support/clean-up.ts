import { rmSync } from 'node:fs';
import { places } from './places';

export default function cleanUp() {
  rmSync(places().work, { recursive: true, force: true });
}
