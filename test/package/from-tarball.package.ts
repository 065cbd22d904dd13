import { commandWithoutTsx, commandWithTsx } from './checks/command';
import { entriesWithoutSequelize, entriesWithSequelize, typesWithOnlyExpress } from './checks/entries';
import { commonJsSetting, esmSetting, toolSettings } from './checks/settings';
import { places } from './support/places';
import { INSTALL_TIMEOUT, Project } from './support/project';

const project = new Project(places().tarball);

describe('beside Express 4 alone', () => {
  beforeAll(project.installWithExpress4, INSTALL_TIMEOUT);
  commonJsSetting(project);
  entriesWithoutSequelize(project);
});

describe('beside Express 5 and its types', () => {
  beforeAll(project.moveToExpress5WithTypes, INSTALL_TIMEOUT);
  esmSetting(project);
  typesWithOnlyExpress(project);
  commandWithoutTsx(project);
});

describe('beside build tools and Sequelize', () => {
  beforeAll(project.addToolsAndSequelize, INSTALL_TIMEOUT);
  toolSettings(project);
  entriesWithSequelize(project);
  commandWithTsx(project);
});
