// What the dashboard says while the server, a robot or a sensor fails. The tests share a browser and a server's process.
/* global document */
import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import t from 'tap';
import { parse } from 'yaml';
import { changeTokens } from '#src/server/access/change-tokens.js';
import { hashOf, newSecret } from '#src/server/access/secret.js';
import { comes, driveAt, openPage, shows, skipWithoutChromium } from '../support/page.js';
import { serve } from '../support/serve.js';
import { clientOf, dataFolder, eventually, parkedImu } from '../support/server.js';

skipWithoutChromium(t);
t.setTimeout(300_000);

const dataDir = dataFolder();
const { child, url } = serve(t, ['--workers', '1', '--data-dir', dataDir]);
const { context, page, faults, button, card, row, open } = await openPage(t);
const server = clientOf(await url());
// It runs as usual, and lets a test skip ahead.
await context.clock.install();
await page.goto(server.url);

const SENSORS = {
  imu: { type: 'imu' },
  wheel: { type: 'wheel', radii: [0.1, 0.1], baseline: 0.5, calibrate: ['intrinsics'] },
  gnss: { type: 'gnss' },
  spare: { type: 'gnss', enabled: false },
};

/** A robot that drives east. The sensors whose names are put into `dead` stop sending. */
async function drive(id, speed) {
  const initialState = { t: 0, frame: 'enu', position: [0, 0, 0], orientation: [0, 0, 0, 1], velocity: [speed, 0, 0] };
  const dead = new Set();
  let sent = 0;
  const frame = () =>
    [
      { sensor: 'wheel', t: sent / 200, left: 10 * speed, right: 10 * speed },
      { sensor: 'gnss', t: sent / 200, enu: [(speed * sent) / 200, 0, 0] },
      ...parkedImu(sent, (sent += 20)),
    ].filter(({ sensor }) => !dead.has(sensor));
  return { dead, ...(await driveAt(server, id, { sensors: SENSORS, initialState }, frame)) };
}

const status = page.locator('.top-bar').getByRole('status');
const sensor = (name) => card('Sensors').getByRole('row', { name: new RegExp(`^${name}`) });
const toggle = (name) => page.getByRole('switch', { name: `Use ${name}` });
const rigOf = async (id) => (await server.request('GET', `/v1/sessions/${id}/config`)).body;
const tab = () =>
  page.evaluate(() => `${document.title} ${decodeURIComponent(document.querySelector('link[rel=icon]').href)}`);
const tabShows = (t, pattern) => comes(t, async () => pattern.test(await tab()), `the tab shows ${pattern}`);
const [PLAIN, RED] = ['.*icon\\.svg$', 'data:.*#c9302c'];

async function reset() {
  await button('Reset…').click();
  await button('Reset').click();
}

/** Stops the server's process, and lets 3 s pass on the page's clock. */
async function freeze(t) {
  await shows(t, status, /^Live$/);
  child.kill('SIGSTOP');
  await sleep(300);
  await context.clock.runFor(2700);
}

t.test('a stopped server shows within 3 s, even with no robot to stream', async (t) => {
  await freeze(t);
  t.match(await tab(), new RegExp(`^Not live · Fleet · MINS ${RED}`));
  await shows(t, page.locator('#app'), /Not responding.*nothing below is live/);
  child.kill('SIGCONT');
  await tabShows(t, new RegExp(`^Fleet · MINS ${PLAIN}`));
});

let rover;
t.test('what is asked of a stopped server stays pending, and then shows its outcome', async (t) => {
  rover = await drive('rover', 1);
  await open('#/robots/rover');
  await shows(t, sensor('gnss'), /fusing/);
  await freeze(t);
  t.match(await tab(), /^Not live · rover/);
  await toggle('gnss').click();
  await reset();
  await context.clock.fastForward(60_000);
  await shows(
    t,
    card('Actions'),
    /^Switching gnss of rover off… .*may still happen.* Resetting rover… .*may still happen/,
  );
  t.equal(await toggle('gnss').getAttribute('aria-busy'), 'true');
  t.equal(await button('Resetting…').getAttribute('aria-disabled'), 'true');
  await open('#/');
  child.kill('SIGCONT');
  await shows(t, card('Actions'), /^Switched gnss of rover off at [\d:]+\. Hide rover was reset at [\d:]+\./);
  t.match(
    [await rigOf('rover'), await server.state('rover')],
    [{ sensors: { gnss: { enabled: false } } }, { health: { resets: 1 } }],
  );
});

t.test('a downloaded calibration has a sensor off only if its rig has', async (t) => {
  await open('#/robots/rover');
  const [download] = await Promise.all([page.waitForEvent('download'), button('Download calibration').click()]);
  const { sensors } = parse(fs.readFileSync(await download.path(), 'utf8'));
  t.same([sensors.gnss.enabled, sensors.spare.enabled], [true, false]);
});

t.test('when an answer is lost, the page finds out what happened', async (t) => {
  await shows(t, sensor('gnss'), /off/);
  await shows(t, page.locator('.robot'), /Tracking.*Resets 1/);
  const unlessRead = (answer) => (route) => (route.request().method() === 'GET' ? route.continue() : answer(route));
  await page.route(
    '**/config',
    unlessRead((route) => route.fetch().then(() => route.fulfill({ status: 504 }))),
  );
  await page.route('**/reset', (route) => route.abort());
  await toggle('gnss').click();
  await reset();
  await shows(t, card('Actions'), /Resetting rover… The answer was lost\. It may have happened/);
  await shows(t, card('Actions'), /Switched gnss of rover on/);
  await shows(t, card('Actions').getByRole('alert'), /^rover was not reset\. The server answers again/);
  await page.unrouteAll();

  const headers = { 'mins-storage-error': 'the disk is full' };
  await page.route('**/reset', async (route) => route.fulfill({ response: await route.fetch(), headers }));
  await reset();
  await shows(t, card('Actions'), /rover was reset at .* could not be stored.* The disk is full/);
  await page.unrouteAll();
  rover.socket.close();
  await server.request('DELETE', '/v1/sessions/rover');
});

let parked, moving;
t.test('a dead sensor has no rate and no share', async (t) => {
  [parked, moving] = [await drive('parked', 0), await drive('moving', 1)];
  await open('#/robots/parked');
  await shows(t, sensor('gnss'), /fusing 10.0 Hz .* 100%/);
  parked.dead.add('gnss');
  await shows(t, sensor('gnss'), /silent 0.00 Hz – –/);
  parked.dead.add('imu');
  await shows(t, sensor('imu'), /silent – – –/);
  await shows(t, page.locator('.robot-head'), /Silent Last seen: now/);
  t.match((await server.state('parked')).health.sensors.imu, { state: 'silent', rate: 0 });
});

t.test('a robot that stops sending is never Tracking after a reload', async (t) => {
  await open('#/robots/moving');
  await tabShows(t, new RegExp(`^moving · MINS ${PLAIN}`));
  for (const robot of [parked, moving]) robot.stop();
  await tabShows(t, new RegExp(`^Silent · moving · MINS ${RED}`));
  await shows(t, sensor('wheel'), /silent – – –/);
  await eventually(async () => (await server.state('moving')).lastSeen.imuSeconds > 3);
  await page.reload();
  t.match(await page.locator('.robot-head').innerText(), /Silent\s+Last seen: \d+ s ago/);
  await shows(t, page.locator('.facts'), /^Last position, enu .* Speed – was [01]\.\d+ m\/s/);
});

t.test('one that was moving stays in Attention until it is acknowledged', async (t) => {
  await open('#/');
  for (const robot of [parked, moving]) robot.socket.terminate();
  await shows(t, row('parked'), /Offline.* \d+ s ago/);
  await page.reload();
  await shows(t, row('moving'), /Vanished.* \d+ s ago/);
  await button('Attention 1').waitFor();
  await tabShows(t, new RegExp(`^\\(1\\) Fleet · MINS ${RED}`));
  await button('Acknowledge').click();
  await button('Attention 0').waitFor();
  await page.reload();
  await shows(t, row('moving'), /Offline/);

  const socket = await server.socket('/v1/sessions/moving/ingest');
  const next = Math.round(200 * (await server.state('moving')).health.t) + 1;
  socket.sendJson(parkedImu(next, next + 20));
  socket.close();
  await shows(t, row('moving'), /Vanished/);
});

t.test("an offline robot's calibration follows a change", async (t) => {
  await open('#/robots/parked');
  await shows(t, card('Calibration'), /left radius 0\.10/);
  await server.request('PUT', '/v1/sessions/parked/calibration', { sensors: { wheel: { radii: [0.25, 0.25] } } });
  await shows(t, card('Calibration'), /left radius 0\.25/);

  await page.route('**/calibration', async (route) => {
    const json = await (await route.fetch()).json();
    Object.assign(json.sensors.wheel.intrinsics, { sigmas: [1e-6, 1e-6, 1e-6], departures: [-8, 0, 0] });
    await route.fulfill({ json });
  });
  await page.reload();
  await shows(t, card('Calibration'), /left radius [^✓]* far from the rig right radius .* converged/);
  await page.unrouteAll();
});

t.test('tokens in several tabs', async (t) => {
  const secrets = { old: newSecret(), new: newSecret() };
  const allow = (...names) =>
    changeTokens(path.join(dataDir, 'tokens.json'), () =>
      names.map((name) => ({ name, role: 'admin', created: new Date().toISOString(), sha256: hashOf(secrets[name]) })),
    );
  const signIn = async (tab, name, isKept) => {
    await tab.getByLabel('Token').fill(secrets[name]);
    await tab.getByLabel('Keep it').setChecked(isKept);
    await tab.getByRole('button', { name: 'Sign in' }).click();
    await shows(t, tab.locator('.who'), new RegExp(`^${name}`));
  };
  await allow('old', 'new');
  await signIn(page, 'old', false);
  const other = await context.newPage();
  await other.goto(server.url);
  await signIn(other, 'new', true);

  await allow('new');
  await shows(t, page.locator('.who'), /^new/);
  await other.reload();
  await shows(t, other.locator('.who'), /^new/);

  await other.getByRole('button', { name: 'Sign out' }).click();
  await shows(t, page.locator('main'), /^This server needs a token/);
  await signIn(other, 'new', false);
  await signIn(page, 'new', false);
  // This tab cannot hear of the sign-out, as when the browser has put it to sleep.
  await other.goto('about:blank');
  await button('Sign out').click();
  await other.goto(server.url);
  await shows(t, other.locator('main'), /^This server needs a token/);
  t.same(faults, []);
});
