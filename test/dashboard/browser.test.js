// The dashboard in a real Chromium, against a real server. The tests share both, and go in order.
/* global document, getComputedStyle, innerWidth, window */
import { execFile } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';
import t from 'tap';
import { parse } from 'yaml';
import { EnuFrame } from '#src/math/geodesy.js';
import { changeTokens } from '#src/server/access/change-tokens.js';
import { hashOf, newSecret } from '#src/server/access/secret.js';
import { simulate } from '#src/simulator/index.js';
import { extentOf, inkOf, scaleOf, startProxy } from '../support/browser.js';
import { comes, driveAt, isNear, openPage, shows, skipWithoutChromium } from '../support/page.js';
import { packetsOf } from '../support/scenario.js';
import { eventually, parkedImu, startServer } from '../support/server.js';

skipWithoutChromium(t);
t.setTimeout(300_000);

const ORIGIN = { lat: 52, lon: 13, alt: 500 };
const IMU = { imu: { type: 'imu' } };
const WHEEL = { type: 'wheel', radii: [0.1, 0.1], baseline: 0.5 };
const NORTHWARDS = [0, 0, Math.SQRT1_2, Math.SQRT1_2];
const MARKUP = '<img src=x onerror="window.hacked=1">';

let server = await startServer(t);
const { context, page, requests, faults, button, card, row, names, open } = await openPage(t);
const drive = (...robot) => driveAt(server, ...robot);

function park(id, { origin, ...start } = {}) {
  const initialState = { t: 0, frame: 'enu', position: [0, 0, 0], orientation: NORTHWARDS, ...start };
  let sent = 0;
  const frame = () => [{ sensor: 'wheel', t: sent / 200, left: 0, right: 0 }, ...parkedImu(sent, (sent += 20))];
  return drive(id, { origin, sensors: { ...IMU, wheel: WHEEL }, initialState }, frame);
}

t.test('/ is the page for a browser, and links for others', async (t) => {
  const { headers, body } = await server.request('GET', '/', undefined, { accept: 'text/html,*/*' });
  t.match(body, /^<!doctype html>/);
  t.match(headers.get('content-security-policy'), /default-src 'none'.*frame-ancestors 'none'/);
  t.notMatch(headers.get('content-security-policy'), /unsafe|\*/);
  const plain = await server.request('GET', '/');
  t.match(plain.body, { name: 'mins-server', links: { sessions: '/v1/sessions' } });
  for (const answer of [headers, plain.headers]) t.ok(answer.get('vary').split(', ').includes('accept'));
  t.match((await server.request('GET', '/dashboard/licenses.txt')).body, /^preact .*MIT.*\nuplot .*MIT/s);
  t.match((await server.request('GET', '/dashboard/other.js')).body, { code: 'not_found' });
});

t.test('an empty server shows how to connect a robot', async (t) => {
  await page.goto(server.url);
  await shows(t, page.locator('h1'), /^No robots yet$/);
  const [command, program] = await page.locator('pre').allTextContents();
  const node = (...args) => promisify(execFile)(process.execPath, args, { cwd: new URL('../..', import.meta.url) });
  await node('dist/cli/main.js', ...command.split(' ').slice(2), '--duration', '0.5', '--speed', 'max');
  await shows(t, row('rover-1'), /Offline|Vanished/);
  await node('--input-type=module', '--eval', program);
  t.match(await server.state('rover-1'), { pose: { frame: 'local' } }, 'its command and its program both work');
  await server.request('DELETE', '/v1/sessions/rover-1');
  await shows(t, page.locator('h1'), /^No robots yet$/);
});

let parked;
t.test('the map draws a heading, and an ellipse to the scale of its bar', async (t) => {
  parked = await park('amr-10', { origin: ORIGIN, sigma: { position: 1 } });
  await row('amr-10').waitFor();
  await comes(
    t,
    async () => {
      const { covariance } = (await server.state('amr-10')).pose;
      const diameter = 2 * Math.sqrt(5.991 * covariance[0]) * (await scaleOf(page));
      return diameter > 200 && isNear(extentOf(await inkOf(page)).width, diameter, 0.02 * diameter);
    },
    'the ellipse',
  );
  const solid = (await inkOf(page)).filter(([u, v, strength]) => Math.hypot(u, v) < 20 && strength > 90);
  const widthAt = (ahead) => extentOf(solid.filter(([, v]) => isNear(v, ahead, 1))).width;
  t.ok(widthAt(5) < 5 && widthAt(-3) > 6, 'the arrow points north');
});

t.test('pan and zoom, by mouse, keys and touch', async (t) => {
  const marker = async () => extentOf((await inkOf(page)).filter(([, , strength]) => strength > 90));
  const isAt = (u, v) => async () => isNear((await marker()).u, u, 4) && isNear((await marker()).v, v, 4);
  const zooms = async (name, factor, act) => {
    const before = await scaleOf(page);
    await act();
    await comes(t, async () => isNear((await scaleOf(page)) / before, factor, 0.02 * factor), name);
  };
  await page.mouse.move(200, 300);
  await page.mouse.down();
  await page.mouse.move(300, 250, { steps: 2 });
  await page.mouse.up();
  await comes(t, isAt(100, 50), 'a drag');
  await page.keyboard.press('ArrowRight');
  await comes(t, isAt(20, 50), 'an arrow key');
  await zooms('the wheel', 1 / Math.E, () => page.mouse.wheel(0, 400));
  await zooms('a key', 1.6, () => page.keyboard.press('+'));
  await zooms('a button', 1 / 1.6, () => button('Zoom out').click());
  const devtools = await context.newCDPSession(page);
  const touch = (type, ...xs) =>
    devtools.send('Input.dispatchTouchEvent', { type, touchPoints: xs.map((x, id) => ({ x, y: 600, id })) });
  await zooms('a pinch', 2, async () => {
    await touch('touchStart', 200, 300);
    await touch('touchMove', 150, 350);
    await touch('touchEnd');
  });
  await button('Fit').click();
  await comes(t, isAt(0, 0), 'Fit');
});

t.test('robots share a map only if they share the Earth', async (t) => {
  await park('amr-9', { origin: new EnuFrame(ORIGIN).toGeodetic([300, 0, 0]), sigma: { position: 0.01 } });
  await park('indoors', { frame: 'local', position: [5000, 0, 0], sigma: { position: 0.1 } });
  await park('indoors-2', { frame: 'local', sigma: { position: 0.3 } });
  await shows(t, page.getByRole('group', { name: 'Frame' }), /^52.00°N 13.00°E 2 Local frames 2$/);
  const metres = async () => extentOf(await inkOf(page)).width / (await scaleOf(page));
  await comes(t, async () => isNear(await metres(), 304, 6), 'two at [0, 0] are as far apart as their origins');
  await page.waitForFunction(async () => {
    const widths = [];
    for (let i = 0; i < 5; i++)
      widths.push(
        await new Promise(window.requestAnimationFrame).then(() => document.querySelector('.scale-bar').style.width),
      );
    return new Set(widths).size === 1;
  });
  const [{ u, width }, box] = [extentOf(await inkOf(page)), await page.locator('canvas').boundingBox()];
  await page.touchscreen.tap(box.x + box.width / 2 + u + width / 2 - 6, box.y + box.height / 2);
  await shows(t, page.locator('h1'), /^amr-9$/);
  await page.goBack();
  await button('Local frames 2').click();
  await shows(t, page.locator('.map-note'), /frame of its own/);
});

t.test('a trail shows where a robot drove', async (t) => {
  const initialState = { t: 0, frame: 'enu', position: [0, 0, 0], orientation: [0, 0, 0, 1], velocity: [20, 0, 0] };
  const socket = await server.robot('racer', {
    sensors: IMU,
    initialState: { ...initialState, sigma: { position: 0.01 } },
  });
  socket.sendJson(parkedImu(0, 401));
  await button('ENU, no origin 1').click();
  await comes(
    t,
    async () => {
      const [ink, scale] = [await inkOf(page), await scaleOf(page)];
      return isNear(new Set(ink.map(([u]) => u)).size / scale, 40, 3);
    },
    'an unbroken line of 40 m',
  );
  socket.close();
  await open('#/robots/racer');
  await button('Follow').click();
  await comes(
    t,
    async () => {
      const { u, width } = extentOf(await inkOf(page));
      return isNear(u + width / 2, 0, 40);
    },
    'Follow puts its head in the middle',
  );
  await open('#/');
});

t.test('the list sorts, filters, and tells each status', async (t) => {
  const waiting = await drive('unstarted', { sensors: IMU }, () => []);
  parked.stop();
  await shows(t, row('racer'), /Vanished/);
  await button('Acknowledge').click();
  await shows(t, row('racer'), /Offline/);
  await shows(t, row('amr-10'), /Silent/);
  await shows(t, row('amr-9'), /Tracking/);
  await shows(t, row('unstarted'), /Silent (now|\d+ s ago) – –$/);
  await comes(t, async () => /^amr-10,unstarted,.*,racer$/.test(await names()), 'the urgent come first');
  const order = ['amr-9', 'amr-10', 'indoors', 'indoors-2', 'racer', 'unstarted'];
  await button(/^Robot/).press('Enter');
  t.same(await names(), order);
  await button(/^Robot/).click();
  t.same(await names(), order.toReversed());
  await button(/^± 95%/).click();
  t.match(String(await names()), /^amr-9,.*indoors,.*amr-10,unstarted$/, 'by uncertainty, with no pose last');
  await button(/^Offline/).click();
  t.same(await names(), ['racer']);
  await button(/^All/).click();
  await page.getByRole('searchbox').fill('INDO');
  t.same(await names(), ['indoors', 'indoors-2']);
  await page.getByRole('searchbox').fill('');

  waiting.stop();
  await row('unstarted').getByRole('link').press('Enter');
  await shows(t, page.locator('.robot'), /Waiting for: .*It has no pose yet/);
  for (const id of order.slice(2)) await server.request('DELETE', `/v1/sessions/${id}`);
  await shows(t, page.locator('main'), /^No robot “unstarted”/);
});

t.test("a robot's view", async (t) => {
  const wheel = { ...WHEEL, calibrate: ['intrinsics'] };
  // A plain object has a `constructor` already.
  const sensors = { ...IMU, wheel, constructor: { type: 'gnss' }, roof: { type: 'lidar' }, mute: { type: 'pose' } };
  const simulation = simulate({
    rig: { origin: ORIGIN, sensors },
    trajectory: 'warehouse',
    sensors: {
      imu: { rate: 100 },
      wheel: { rate: 20 },
      constructor: { rate: 5, delay: 0.3 },
      roof: { rate: 2, columns: 60 },
      mute: { dropRate: 1 },
    },
  });
  const packets = simulation.packets()[Symbol.iterator]();
  let until = 3;
  const { stop } = await drive('rover', { ...simulation.rig, initialState: simulation.initialState() }, () => {
    const frame = [];
    until += 0.1;
    for (let arrival = 0, packet; arrival < until; frame.push(packet)) ({ arrival, packet } = packets.next().value);
    return frame;
  });
  t.teardown(stop);
  await open('#/robots/rover');

  const sensor = (name) => card('Sensors').getByRole('row', { name: new RegExp(`^${name}`) });
  await shows(t, sensor('wheel'), /fusing 20.0 Hz -?\d+ ms (9\d|100)%/);
  await shows(t, sensor('constructor'), /gnss fusing 5.00 Hz (29|30)\d ms 100%/);
  const { message, fix } = await eventually(async () => (await server.state('rover')).health.diagnoses[0]);
  await shows(t, card('Diagnoses'), /Fix: .* silent · mute/);
  t.match(await card('Diagnoses').innerText(), fix);
  t.match(await card('Diagnoses').innerText(), message.slice(0, 12));
  await shows(t, card('Calibration'), /wheel Value Sigma left radius 0\.(09|10)\d+ ± 0\.00\d+ m/);
  await shows(t, card('LiDAR map'), /[\d,]{5,} points/);
  await comes(t, async () => (await inkOf(page)).length > 1500, 'the points are drawn');

  const plot = page.getByRole('figure', { name: 'Innovation of wheel' });
  await shows(t, plot, /^wheel \d\.\d\d$/);
  const hasLine = (canvas) =>
    canvas
      .getContext('2d')
      .getImageData(0, 0, canvas.width, canvas.height)
      .data.some((blue, i, data) => i % 4 === 2 && data[i + 1] > 200 && blue - data[i - 2] > 120);
  await comes(t, () => plot.locator('canvas').evaluate(hasLine), 'the innovation is plotted');

  await t.test('an admin switches a sensor, downloads the calibration, and resets', async (t) => {
    await page.getByRole('switch', { name: 'Use constructor', checked: true }).click();
    await shows(t, sensor('constructor'), /gnss off/);
    t.equal((await server.request('GET', '/v1/sessions/rover/config')).body.sensors.constructor.enabled, false);
    await page.getByRole('switch', { name: 'Use constructor', checked: false }).press('Space');
    await shows(t, sensor('constructor'), /fusing/);

    const [download] = await Promise.all([page.waitForEvent('download'), button('Download calibration').click()]);
    t.equal(download.suggestedFilename(), 'rover-calibration.yaml');
    const [radius] = parse(fs.readFileSync(await download.path(), 'utf8')).sensors.wheel.radii;
    t.ok(radius !== 0.1 && isNear(radius, 0.1, 0.01), 'it holds the estimate');

    await button('Reset…').click();
    await button('Cancel').click();
    await button('Reset…').click();
    t.equal((await server.state('rover')).health.resets, 0, 'not before it is confirmed');
    await button('Reset').click();
    await shows(t, page.locator('.facts'), /Resets 1/);
    await shows(t, card('Events'), /reset/);
  });

  await t.test('it fits a phone, and follows the dark setting', async (t) => {
    await page.setViewportSize({ width: 360, height: 740 });
    await page.emulateMedia({ colorScheme: 'dark' });
    const overflows = () =>
      [...document.querySelectorAll('main, .card, .robot-list, .filters')].some(
        (part) => part.scrollWidth > part.clientWidth + 1 || part.getBoundingClientRect().right > innerWidth,
      );
    for (const [hash, part] of [
      ['#/robots/rover', '.robot'],
      ['#/', '.fleet'],
    ]) {
      await open(hash);
      await page.locator(part).waitFor();
      await comes(t, async () => !(await page.evaluate(overflows)), `${part} needs no scrolling sideways`);
    }
    t.equal(await page.evaluate(() => getComputedStyle(document.body).backgroundColor), 'rgb(14, 18, 23)');
    await page.setViewportSize({ width: 1300, height: 800 });
  });
});

t.test('scales and hard iron show in their units, and refused packets in words', async (t) => {
  const sensors = {
    ...IMU,
    base: { type: 'velocity', axes: ['x', 'y'], calibrate: ['intrinsics'] },
    compass: { type: 'magnetometer', hardIron: [12e-6, 0, 0] },
    tracker: { type: 'odometry' },
    uwb: { type: 'range', anchors: { door: [-4, -2, 3], window: [10, -2, 0], shelf: [10, 9, 3], dock: [-4, 9, 0] } },
  };
  const simulation = simulate({ rig: { sensors }, trajectory: 'mecanum', duration: 5, sensors: { imu: { rate: 50 } } });
  const spoilt = (packet) => ({
    ...packet,
    ...(packet.field && { field: packet.field.map((value) => 2 * value) }),
    ...(packet.position && { position: packet.position.map((value) => value + 5) }),
    ...(packet.anchor === 'door' && { range: packet.range + 2 }),
  });
  const socket = await server.robot('slider', { sensors, initialState: simulation.initialState() });
  socket.sendJson(packetsOf(simulation).map((packet) => (packet.t > 3 ? spoilt(packet) : packet)));
  await open('#/robots/slider');
  await shows(t, card('Calibration'), /scale [01]\.\d+ ± 0\.0\d+ .*hard iron x 1[0-3]\.\d+ ± [01]\.\d+ µT/);
  await shows(t, card('Sensors'), /\d+ in a disturbed field.* \d+ at a jump or restart.* \d+ on a blocked path/);
  socket.close();
  await server.request('DELETE', '/v1/sessions/slider');
});

t.test("a refusal shows in the server's words, and text stays text", async (t) => {
  const { body } = await server.request('PATCH', '/v1/sessions/amr-9/config', { [MARKUP]: 1 });
  t.match(body.message, '<img');
  // The page cannot send that patch by itself.
  await page.route('**/reset', (route) =>
    route.continue({
      url: `${server.url}/v1/sessions/amr-9/config`,
      method: 'PATCH',
      postData: JSON.stringify({ [MARKUP]: 1 }),
    }),
  );
  await open('#/robots/amr-9');
  await button('Reset…').click();
  await button('Reset').click();
  t.equal((await page.getByRole('alert').innerText()).trim(), `amr-9 was not reset. ${body.message}`);
  await button('Hide').last().click();
  await page.unrouteAll();
  for (const id of [MARKUP, '__proto__', '../../metrics', '%']) {
    await open(`#/robots/${id}`);
    const shown = await page.evaluate(() => window.location.hash.slice('#/robots/'.length));
    await comes(t, async () => (await page.locator('h1').innerText()) === `No robot “${shown}”`, id);
  }
  t.same([await page.locator('main img').count(), await page.evaluate(() => window.hacked)], [0, undefined]);
});

/** A parked robot whose accelerometer reads in g. */
function readInG(id) {
  let sent = 0;
  return drive(id, { sensors: IMU }, () =>
    parkedImu(sent, (sent += 20)).map((each) => ({ ...each, accel: [0, 0, 1] })),
  );
}

t.test('a patch shows as text, and one click applies it', async (t) => {
  const { stop } = await readInG('in-g');
  await open('#/robots/in-g');
  await page.getByLabel('Patch').waitFor();
  t.equal(await page.getByLabel('Patch').innerText(), 'sensors:\n  imu:\n    accelUnit: "g"');
  await page.route('**/config', (route) => route.continue({ postData: JSON.stringify({ [MARKUP]: 1 }) }));
  await button('Apply patch').click();
  await shows(t, card('Actions').getByRole('alert'), /<img src=x.* is not a known key/);
  await page.unrouteAll();
  await button('Apply patch').click();
  await page.getByLabel('Patch').waitFor({ state: 'detached' });
  t.equal((await server.request('GET', '/v1/sessions/in-g/config')).body.sensors.imu.accelUnit, 'g');
  await comes(t, async () => (await server.state('in-g')).pose, 'the robot has a pose');

  const stranger = await server.socket('/v1/sessions/in-g/ingest');
  stranger.sendJson(Array(10).fill({ sensor: MARKUP, t: 0 }));
  stop();
  await shows(t, card('Diagnoses'), /came with the sensor "<img src=x/);
  t.same([await page.locator('main img').count(), await page.evaluate(() => window.hacked)], [0, undefined]);
  await server.request('DELETE', '/v1/sessions/in-g');
});

t.test('it reconnects by itself, and finds the sessions idle', async (st) => {
  await open('#/');
  await server.app.close();
  await shows(st, page.locator('#app'), /Reconnecting.*nothing below is live.*amr-9/);
  server = await startServer(t, { port: Number(new URL(server.url).port), dataDir: server.dataDir });
  await shows(st, page.getByRole('status'), /^Live$/);
  await shows(st, row('amr-9'), /Idle/);
  await row('amr-9').click();
  await button('Load it').waitFor();
  st.equal((await server.state('amr-9')).idle, true, 'a look does not wake one');
  await button('Load it').click();
  await shows(st, page.locator('.robot-head'), /Offline/);
});

t.test('200 robots are all on the map, and in reach in the list', async (t) => {
  await open('#/');
  const rig = (i) => ({
    sensors: IMU,
    initialState: { t: 0, frame: 'enu', position: [i % 20, i / 20, 0], orientation: NORTHWARDS },
  });
  await Promise.all(
    Array.from({ length: 200 }, async (_, i) => {
      const socket = await server.robot(`many-${i}`, rig(i));
      socket.sendJson(parkedImu(0, 5));
      socket.close();
    }),
  );
  await button('ENU, no origin 200').click();
  await button(/^Robot/).click();
  t.ok((await names()).length < 50, 'only rows in view are in the page');
  await page.locator('.robot-list').evaluate((list) => list.scrollTo(0, list.scrollHeight));
  await shows(t, page.locator('.robot-list'), /many-198 .*many-199 .*rover/);
});

let proxy;
t.test('behind a proxy with a prefix, it asks for a token', async (st) => {
  proxy = Object.assign(await startProxy(t, server.url, '/site/mins/'), { passesUpgrades: false });
  await page.goto(`${proxy.url}#/robots/rover`);
  await shows(st, page.getByRole('alert'), /pass WebSocket upgrades/);
  proxy.passesUpgrades = true;
  await shows(st, page.getByRole('status'), /^Live$/);

  const misread = await readInG('unrepaired');
  await eventually(async () => (await server.state('unrepaired')).health.diagnoses.length > 0);
  misread.stop();

  const secrets = { viewer: newSecret(), admin: newSecret() };
  const tokens = Object.entries(secrets).map(([role, secret]) => ({
    name: `the-${role}`,
    role,
    created: new Date().toISOString(),
    sha256: hashOf(secret),
    ...(role === 'viewer' && { sessions: ['rover', 'unrepaired'] }),
  }));
  const file = path.join(server.dataDir, 'tokens.json');
  await changeTokens(file, () => tokens);
  const signIn = async (token) => {
    await page.getByLabel('Token').fill(token);
    await page.keyboard.press('Enter');
  };
  await signIn('two words');
  await shows(st, page.getByRole('alert'), /not a token/);
  await signIn(newSecret());
  await shows(st, page.getByRole('alert'), /token is unknown or revoked\. Ask the server's operator/);

  await signIn(secrets.viewer);
  await shows(st, page.locator('#app'), /Live API the-viewer \(viewer\).* rover .*Sensors/);
  st.same([await button('Reset…').count(), await page.getByRole('switch').count()], [0, 0], 'a viewer changes nothing');
  st.same((await names()).sort(), ['rover', 'unrepaired']);
  await open('#/robots/unrepaired');
  await shows(st, card('Diagnoses'), /accelUnit: "g" An admin can apply/);
  st.equal(await button('Apply patch').count(), 0);
  st.same((await server.request('GET', '/v1/access', undefined, { authorization: `Bearer ${secrets.viewer}` })).body, {
    role: 'viewer',
    name: 'the-viewer',
    sessions: ['rover', 'unrepaired'],
  });
  await button('Sign out').click();
  await signIn(secrets.admin);
  await button('Apply patch').waitFor();
  await page.reload();
  await shows(st, page.locator('#app'), /Live API the-admin \(admin\).*Reset…/);

  await changeTokens(file, () => []);
  await shows(st, page.locator('main'), /^This server needs a token.*revoked/);
  st.notMatch(
    await page.evaluate(() => JSON.stringify([sessionStorage, localStorage])),
    /mins\.key/,
    'the token is forgotten',
  );
});

t.test('all along it asked only its own server, and only through the public API', async (t) => {
  const { paths } = (await server.request('GET', '/docs/json')).body;
  const routes = Object.keys(paths).map((route) => route.slice(1).replace('{id}', '[\\w-]+'));
  const own = new RegExp(`^(${server.url}/|${proxy.url})(|dashboard/[\\w.]+|${routes.join('|')})([?#].*)?$`);
  t.ok(requests.some((url) => url.startsWith('ws:')));
  t.same(
    requests.filter((url) => !own.test(url.replace(/^ws/, 'http')) || url.includes('mins.key')),
    [],
  );
  t.same(faults, []);
});
