// Runs the loop of docs/moving.md from its own blocks.
import { project } from '../tools/cli/project';
import { readPage, readSections } from './guide';

const APP = {
  'package.json': '{}',
  'app.js':
    "const express = require('express');\nconst app = express();\nmodule.exports = app.use('/pets', require('./routes/pets'));",
  'pets.js': "exports.find = async (id) => ({ id }); exports.photo = (id, done) => done(null, 'A photo');",
};

test('the commands print and write what the page shows', async () => {
  const [first, ...blocks] = readSections(readPage('docs/moving.md')).find(({ title }) => title === 'The loop').blocks;
  const withoutName = ({ code }) => code.replace(/.*\n/, '');
  const { piko, read } = project({ ...APP, [first.name]: withoutName(first) });
  for (const block of blocks) {
    const args = /^\$ npx piko (.*)/.exec(block.code)?.[1].split(' ');
    expect(args ? (await piko(...args)).stdout : read(block.name)).toBe(withoutName(block));
  }
  expect(blocks).toHaveLength(5);
});
