import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import t from 'tap';
import { changeTokens } from '#src/server/access/change-tokens.js';
import { hashOf, newSecret } from '#src/server/access/secret.js';
import { inProject } from '../support/serve.js';
import { eventually, startServer } from '../support/server.js';

const server = await startServer(t);
const python = ['python3', '/usr/bin/python3'].find(
  (command) => spawnSync(command, ['-c', 'import websockets, msgpack']).status === 0,
);
const NO_PYTHON = 'no python3 has websockets and msgpack: apt install python3-websockets python3-msgpack';
const COMMANDS = {
  python: (name) => [python, inProject(`examples/${name}.py`)],
  typescript: (name) => [process.execPath, inProject(`build/examples/${name}.js`)],
};

function run(t, [command, file], args, token) {
  const child = spawn(command, [file, server.url, ...args], { env: { ...process.env, MINS_TOKEN: token } });
  t.teardown(() => child.kill('SIGKILL'));
  const output = { stdout: '', stderr: '' };
  for (const name of Object.keys(output)) child[name].on('data', (text) => (output[name] += text));
  return { child, output, ended: once(child, 'close').then(([code]) => ({ code, stderr: output.stderr })) };
}

function testPair(language, title, token) {
  t.test(`${language}, ${title}`, { skip: language === 'python' && !python && NO_PYTHON }, async (t) => {
    const subscriber = run(t, COMMANDS[language]('subscriber'), [], token);
    await eventually(() => subscriber.output.stdout.includes('subscribed') || subscriber.output.stderr);
    t.same(await run(t, COMMANDS[language]('robot'), ['0.8'], token).ended, { code: 0, stderr: '' });
    const line = new RegExp(`^${language}-robot: t=0.80 x=(\\S+) y=(\\S+) z=(\\S+) tracking$`, 'm');
    const [, x, y, z] = await eventually(() => line.exec(subscriber.output.stdout));
    t.ok(Math.hypot(x - 2 * Math.sin(0.4), y - 2 * (1 - Math.cos(0.4)), z) < 0.005, 'the pose is on the circle');
    subscriber.child.kill('SIGINT');
    t.same(await subscriber.ended, { code: 0, stderr: '' });
  });
}

t.test('each is under 60 lines', async (t) => {
  for (const file of ['robot.py', 'robot.ts', 'subscriber.py', 'subscriber.ts'])
    t.ok(fs.readFileSync(inProject(`examples/${file}`), 'utf8').split('\n').length < 60, file);
});

testPair('python', 'without a token');

const secret = newSecret();
t.test('the server gets a token', async (t) => {
  const sessions = ['python-robot', 'typescript-robot'];
  const token = { name: 'both', role: 'robot', sessions, created: new Date().toISOString(), sha256: hashOf(secret) };
  await changeTokens(path.join(server.dataDir, 'tokens.json'), () => [token]);
  t.equal((await server.request('GET', '/v1/sessions')).status, 401);
});

testPair('python', 'a second time and with a token', secret);
testPair('typescript', 'with a token', secret);
