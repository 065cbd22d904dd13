const { fork } = require('node:child_process');
const { once } = require('node:events');
const { resolve } = require('node:path');

// Left alone, V8 sizes each process's young generation differently, and a full collection in a server that is idle for
// a moment can leave it 30% slower than its twin.
const STEADY_HEAP = ['--no-memory-reducer', '--min-semi-space-size=16', '--max-semi-space-size=16'];

/** Starts a file of this folder in its own production process, and waits for its first message. */
async function start({ file, ...options }, nodeFlags = STEADY_HEAP) {
  const [execPath, ...execArgv] = [...require('./cores').onServerCore, process.execPath, ...nodeFlags];
  const env = { ...process.env, NODE_ENV: 'production' };
  const child = fork(resolve(__dirname, file), [JSON.stringify(options)], { env, execPath, execArgv });
  const exited = once(child, 'exit');
  const reply = () =>
    Promise.race([
      once(child, 'message').then(([message]) => message),
      exited.then(([code]) => Promise.reject(new Error(`${file} ended with code ${code}`))),
    ]);
  const ask = (...question) => {
    child.send(question);
    return reply();
  };
  const stop = () => {
    child.kill();
    return exited;
  };
  return { ...(await reply()), ask, stop };
}

/** Runs `task` with a process for each contender, by name. */
async function withProcesses(contenders, task) {
  const started = {};
  try {
    for (const [name, contender] of Object.entries(contenders)) started[name] = await start(contender);
    return await task(started);
  } finally {
    await Promise.all(Object.values(started).map(({ stop }) => stop()));
  }
}

/** The other side: sends `greeting`, then answers each question with the function of that name. */
function answer(greeting, answers) {
  process.on('message', async ([name, ...args]) => process.send(await answers[name](...args)));
  process.on('disconnect', () => process.exit());
  process.send(greeting);
}

function cpuSeconds() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

const options = () => JSON.parse(process.argv[2]);

module.exports = { answer, cpuSeconds, options, start, withProcesses };
