import { join } from 'node:path';

/** What the global set-up has made, in a temporary folder outside the checkout. */
export function places() {
  const work = process.env.PIKO_PACKAGE_WORK;
  return {
    work,
    repository: join(work, 'repository'),
    tarball: join(work, 'piko-express.tgz'),
    // Inside the copy, so that its declarations find their imports in the checkout's node_modules.
    unpacked: join(work, 'repository/package'),
  };
}
