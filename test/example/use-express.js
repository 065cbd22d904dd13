// Preloaded in the example's process, where Jest's mapping of `express` to version 4 or 5 does not reach.
const chosen = process.env.TEST_EXPRESS_PATH;
require(chosen);
require.cache[require.resolve('express')] = require.cache[chosen];
