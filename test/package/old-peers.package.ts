import { places } from './support/places';
import { INSTALL_TIMEOUT, Project } from './support/project';
import { run, start } from './support/shell';

// npm refuses a whole install over an optional peer that is out of range, even if no entry in use needs that peer.
describe('in an app that is still on Sequelize 5', () => {
  const project = new Project(places().tarball);
  beforeAll(project.installWithSequelize5, INSTALL_TIMEOUT);

  it('installs with no conflict, and the main entry loads', async () => {
    expect(await run(project.folder, ['npm', 'ls', 'sequelize'])).toContain('sequelize@5.');
    expect(await run(project.folder, ['node', '--print', `typeof require('piko-express').pikoRouter`])).toBe(
      'function\n',
    );
  });

  it('piko-express/db says which version to install', async () => {
    const result = await start(project.folder, ['node', '--eval', `require('piko-express/db')`]).ended;
    expect(result).toMatchObject({ status: 1, output: expect.stringContaining('npm install sequelize@6') });
  });
});
