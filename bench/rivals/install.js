const { execSync } = require('node:child_process');
const { existsSync } = require('node:fs');
const { join } = require('node:path');

module.exports = function installRivals() {
  if (!existsSync(join(__dirname, 'node_modules'))) execSync('npm ci', { cwd: __dirname, stdio: 'inherit' });
};
