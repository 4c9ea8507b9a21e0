// Installs the package outside the checkout, as a user would, and uses it.
//
//   node .ci/check-install.js                        from `npm pack`
//   node .ci/check-install.js git+file://$PWD        from anything else that npm installs
import assert from 'node:assert/strict';
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

const checkout = fileURLToPath(new URL('..', import.meta.url));
const { name, exports, devDependencies } = JSON.parse(fs.readFileSync(path.join(checkout, 'package.json')));
const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'mins-install-'));
process.once('exit', () => fs.rmSync(folder, { recursive: true, force: true }));
const bin = (program) => path.join(folder, 'node_modules/.bin', program);
const write = (file, text) => fs.writeFileSync(path.join(folder, file), text);

async function run(program, args, cwd = folder) {
  const failed = ({ message, stdout }) => Promise.reject(new Error(`${message}\n${stdout}`));
  return (await promisify(execFile)(program, args, { cwd, timeout: 600_000 }).catch(failed)).stdout;
}

async function step(title, action) {
  const start = performance.now();
  await action();
  console.log(`ok ${title} (${((performance.now() - start) / 1000).toFixed(1)} s)`);
}

async function pack() {
  const printed = await run('npm', ['pack', '--silent', '--pack-destination', folder], checkout);
  return path.join(folder, printed.trim().split('\n').at(-1));
}

async function install() {
  write('package.json', '{ "private": true, "type": "module" }');
  const tools = ['typescript', '@types/node'].map((tool) => `${tool}@${devDependencies[tool]}`);
  await run('npm', [
    'install',
    '--prefer-offline',
    '--no-audit',
    '--no-fund',
    process.argv[2] ?? (await pack()),
    ...tools,
  ]);
}

async function eventually(what, condition) {
  for (const deadline = Date.now() + 120_000; Date.now() < deadline; await sleep(200)) {
    const value = await condition();
    if (value) return value;
  }
  throw new Error(`there is no ${what}`);
}

async function serveDemo() {
  const server = spawn(bin('mins'), ['serve', '--demo', '--port', '0', '--max-load', '99'], { cwd: folder });
  process.once('exit', () => server.kill('SIGKILL'));
  let output = '';
  for (const stream of [server.stdout, server.stderr]) stream.on('data', (text) => (output += text));
  const [url] = await eventually('guide', () => {
    assert.equal(server.exitCode, null, output);
    return output.includes('Ctrl-C') && /http:\S+/.exec(output);
  });
  const get = async (route) => {
    const response = await fetch(new URL(route, url), { headers: { accept: 'text/html, */*' } });
    assert.equal(response.status, 200, route);
    return response.text();
  };
  await eventually('diagnosis', async () => (await get('/v1/sessions/demo-tractor')).includes('wheel_unit'));
  const files = [...(await get('/')).matchAll(/(?:src|href)="([^":]+\.(?:js|css))"/g)].map(([, file]) => file);
  assert.ok(files.length > 0, 'the dashboard has no script');
  await Promise.all(['/docs/', ...files].map(get));
  server.kill('SIGINT');
  assert.deepEqual(await once(server, 'close'), [0, null], output);
}

async function runRecording() {
  const rig = `node_modules/${name}/config/rigs/car.yaml`;
  await run(bin('mins'), ['simulate', rig, '--trajectory', 'car', '--duration', '5', '--out', 'drive']);
  await run(bin('mins'), ['run', 'drive', '--out', 'poses.txt']);
  assert.ok(fs.readFileSync(path.join(folder, 'poses.txt'), 'utf8').split('\n').length > 100, 'there are few poses');
}

const CONSUMER = `
import { Estimator, MinsClient, type Pose, type RigInput } from '${name}';
import { simulate } from '${name}/simulator';

const rig: RigInput = { sensors: { imu: { type: 'imu' }, gnss: { type: 'gnss' } } };
const simulation = simulate({ rig, trajectory: 'car', duration: 1 });
const estimator = new Estimator({ ...rig, initialState: simulation.initialState() });
for (const { packet } of simulation.packets()) estimator.push(packet);
const pose: Pose | undefined = estimator.pose();
console.log(pose?.status);

// @ts-expect-error Types that had decayed to any would take this.
export const wrong = () => new MinsClient().connect('a', { rig: { sensors: { imu: { type: 'sonar' } } } });
`;

/** Without skipLibCheck and without the DOM's types, so that every declaration must stand by itself. */
async function useTypes() {
  const entries = Object.keys(exports).filter((entry) => exports[entry].types);
  const lines = entries.map((entry, i) => `export * as entry${i} from '${path.posix.join(name, entry)}';`);
  write('consumer.ts', [...lines, CONSUMER].join('\n'));
  await run(bin('tsc'), ['--strict', '--module', 'nodenext', '--target', 'es2022', '--lib', 'es2022', 'consumer.ts']);
  assert.equal(await run(process.execPath, ['consumer.js']), 'tracking\n');
}

await step('npm install', install);
await Promise.all([
  step('mins serve --demo', serveDemo),
  step('mins run', runRecording),
  step('typed exports', useTypes),
]);
