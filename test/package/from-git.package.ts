import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { commonJsSetting, esmSetting, toolSettings } from './checks/settings';
import { places } from './support/places';
import { INSTALL_TIMEOUT, Project } from './support/project';
import { npx, run } from './support/shell';

const { repository, unpacked } = places();
const project = new Project(`git+${pathToFileURL(repository)}`);

describe('beside Express 4 alone', () => {
  beforeAll(project.installWithExpress4, INSTALL_TIMEOUT);
  commonJsSetting(project);

  // So what the other tests find in the tarball holds here too.
  it('has the same files as the tarball', async () => {
    const installed = join(project.folder, 'node_modules/piko-express');
    expect(await run(project.folder, ['diff', '-r', '-x', 'node_modules', unpacked, installed])).toBe('');
  });

  it('has the piko command', async () => {
    expect(await run(project.folder, npx('piko', '--help'))).toContain('make:module');
  });
});

describe('beside Express 5 and its types', () => {
  beforeAll(project.moveToExpress5WithTypes, INSTALL_TIMEOUT);
  esmSetting(project);
});

describe('beside build tools and Sequelize', () => {
  beforeAll(project.addToolsAndSequelize, INSTALL_TIMEOUT);
  toolSettings(project);
});
