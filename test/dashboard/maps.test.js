// Stored maps in the dashboard, in a real Chromium against a real server. The tests share both, and go in order.
/* global document, innerWidth, window */
import path from 'node:path';
import t from 'tap';
import { packGrid, writeGrid } from '#src/maps/formats/index.js';
import { fromQuaternion, yawOf } from '#src/math/so3.js';
import { changeTokens } from '#src/server/access/change-tokens.js';
import { hashOf, newSecret } from '#src/server/access/secret.js';
import { simulate, warehouse } from '#src/simulator/index.js';
import { coloursAt, extentOf, inkOf, scaleOf } from '../support/browser.js';
import { comes, driveAt, isNear, openPage, shows, skipWithoutChromium } from '../support/page.js';
import { eventually, parkedImu, startServer } from '../support/server.js';
import { floorCloud, roomGrid } from '../support/stored-maps.js';

skipWithoutChromium(t);
t.setTimeout(300_000);

const LIGHT = { free: '#e6ebf0', occupied: '#39434e' };
const DARK = { free: '#212a34', occupied: '#a9b5c2' };
const MARKUP = '<img src=x onerror="window.hacked=1">';
const SENSORS = { imu: { type: 'imu' }, wheel: { type: 'wheel', radii: [0.1, 0.1], baseline: 0.5 } };

const [server, { context, page, requests, faults, button, card, row, open }] = await Promise.all([
  startServer(t),
  openPage(t),
]);
const resets = [];
page.on('request', (request) => request.url().endsWith('/reset') && resets.push(request.postDataJSON()));
const imagesOf = (name) => requests.filter((url) => url.endsWith(`/v1/maps/${name}/image`)).length;

async function putMap(name, body, type = 'application/json') {
  const answer = await server.request('PUT', `/v1/maps/${name}`, body, { 'content-type': type });
  if (answer.status >= 300) throw new Error(answer.body.message);
}

/** Its laser sends nothing, so its pose stays as given. */
function park(id, map, position) {
  const initialState = { t: 0, frame: 'map', position, orientation: [0, 0, 0, 1], sigma: { position: 0.01 } };
  let sent = 0;
  const frame = () => [{ sensor: 'wheel', t: sent / 200, left: 0, right: 0 }, ...parkedImu(sent, (sent += 20))];
  return driveAt(server, id, { map, sensors: { ...SENSORS, scan: { type: 'laser' } }, initialState }, frame);
}

/** A place in the map as [u, v] from the canvas's middle with v up, while a fit has `middle` there. */
const fitted = async (middle, ...places) => {
  const scale = await scaleOf(page);
  return places.map((place) => place.map((value, axis) => (value - middle[axis]) * scale));
};

/** The same as [x, y] on the page. */
async function onPage(middle, place) {
  const [[u, v]] = await fitted(middle, place);
  const { x, y, width, height } = await page.locator('.map canvas:visible').boundingBox();
  return [x + width / 2 + u, y + height / 2 - v];
}

async function drag(from, to, whileHeld) {
  await page.mouse.move(...from);
  await page.mouse.down();
  await page.mouse.move(...to, { steps: 2 });
  await whileHeld?.();
  await page.mouse.up();
}

const fields = () => page.getByRole('spinbutton').evaluateAll((inputs) => inputs.map(({ value }) => Number(value)));

/** The room spans 8 by 4 m from `[x, 2]`. */
const room = (x) => roomGrid({ width: 80, height: 40, origin: [x, 2, 0] });
const showsRoom =
  (x, { free, occupied }) =>
  async () => {
    const places = [
      [x + 7.85, 3],
      [x + 7.95, 3],
      [x + 1, 2.05],
      [x + 6, 5],
      [x + 2, 5],
    ];
    const colours = await coloursAt(page, await fitted([x + 4, 4], ...places));
    return String(colours.slice(0, 4)) === String([free, occupied, occupied, free]) && colours[4] !== free;
  };

t.test('robots in one map share its sheet, with the map under them', async (t) => {
  await putMap('room?lat=52&lon=13&alt=30&yaw=0', room(-1));
  await park('left', 'room', [1, 3, 0]);
  await park('right', 'room', [6, 3, 0]);
  await page.goto(server.url);
  await shows(t, page.getByRole('group', { name: 'Frame' }), /^room 2$/);
  await comes(t, showsRoom(-1, LIGHT), 'walls are sharp and in their place, and the unknown quarter is clear');
  const [{ u, v, width }, scale] = [extentOf(await inkOf(page)), await scaleOf(page)];
  t.ok(isNear(u / scale, 0.5, 0.05) && isNear(v / scale, -1, 0.05) && isNear(width / scale, 5.2, 0.1), 'the robots');
  await page.emulateMedia({ colorScheme: 'dark' });
  await comes(t, showsRoom(-1, DARK), 'in the dark theme, walls are light');
  await page.emulateMedia({ colorScheme: 'light' });

  await shows(t, row('left'), /Off the map/);
  await shows(t, button(/^Attention/), /2/);
  await row('left').click();
  await shows(
    t,
    page.locator('.facts'),
    /Position, map 1.00, 3.00, 0.00 m 52.0000\d+°N 13.0000\d+°E.*Map room off the map/,
  );
  await comes(t, showsRoom(-1, LIGHT), "the robot's view has it too");
  t.equal(imagesOf('room'), 1, 'from one request');
});

t.test('new content is drawn when it comes, and a failing image leaves the rest', async (t) => {
  await page.route('**/image', (route) => route.fulfill({ status: 500, json: { code: 'internal', message: MARKUP } }));
  await putMap('room', room(-1.5));
  await shows(t, card('Map'), /Set pose….*The map cannot be loaded: <img src=x/);
  t.ok((await inkOf(page)).length > 20, 'the robot is still drawn');
  t.same([await page.locator('main img').count(), await page.evaluate(() => window.hacked)], [0, undefined]);
  await page.unrouteAll();
  await comes(t, async () => !/cannot be loaded/.test(await card('Map').innerText()), 'it tries again');
  await button('Fit').click();
  await comes(t, showsRoom(-1.5, LIGHT), 'the new content');
});

t.test('a pose is set by keys or touch, and never by a pan', async (t) => {
  const at = (...place) => onPage([2.5, 4], place);
  await drag(await at(2, 3), await at(4, 4));
  await button('Fit').click();
  await comes(t, showsRoom(-1.5, LIGHT), 'back after a pan');

  await button('Set pose…').click();
  t.same(await fields(), [1, 3, 0], 'it starts from the present pose');
  await page.mouse.click(...(await at(5, 3)));
  await drag(await at(4, 3), await at(4, 5), async () => {
    const isArrow = async () => {
      const { width, height } = extentOf((await inkOf(page)).filter(([u]) => u > 0));
      return isNear(width, 17, 3) && isNear(height, 66, 4);
    };
    await comes(t, isArrow, 'an arrow shows the heading');
    await page.keyboard.press('Escape');
  });
  t.same([resets, await fields()], [[], []], 'a pan, a click and a cancelled drag send nothing');

  await page.keyboard.press('Enter');
  for (const text of ['4.5', '5', '-90']) {
    await page.keyboard.press('Tab');
    await page.keyboard.type(text);
  }
  await page.keyboard.press('Enter');
  await shows(t, card('Actions'), /Set the pose of .* to 4.50, 5.00 m, -90° at/);
  await shows(t, page.locator('.facts'), /4.50, 5.00, 0.00 m.*Yaw -90°/);

  const devtools = await context.newCDPSession(page);
  const touch = (type, ...points) =>
    devtools.send('Input.dispatchTouchEvent', { type, touchPoints: points.map(([x, y], id) => ({ x, y, id })) });
  await button('Set pose…').tap();
  const [from, to] = [await at(3, 3), await at(1, 3)];
  await touch('touchStart', from);
  await touch('touchMove', to);
  await touch('touchStart', to, from);
  await touch('touchEnd');
  t.equal(resets.length, 1, 'a second finger takes the drag back');
  await touch('touchStart', from);
  await touch('touchMove', to);
  await touch('touchEnd');
  await shows(t, page.locator('.facts'), /(2.9\d|3.0\d), (2.9\d|3.0\d), 0.00 m.*Yaw -?180°/);
});

t.test("in a cloud it keeps the robot's height, and a refusal shows", async (t) => {
  await putMap('floor', floorCloud(), 'application/octet-stream');
  await park('upstairs', 'floor', [5, 5, 0.75]);
  await open('#/robots/upstairs');
  await shows(t, page.locator('.facts'), /5.00, 5.00, 0.75 m/);
  await button('Set pose…').click();
  await page.getByRole('spinbutton', { name: /^x/ }).fill('1e12');
  const held = new Promise((resolve) => void page.route('**/reset', resolve));
  await button('Set').click();
  await shows(t, card('Actions'), /Setting the pose of upstairs to/);
  await (await held).continue();
  await shows(t, card('Actions').getByRole('alert'), /^Did not set the pose of upstairs.*position/);
  await page.unrouteAll();
  t.ok(isNear(resets.at(-1).position[2], 0.75, 0.01));
  for (const id of ['upstairs', 'left', 'right']) await server.request('DELETE', `/v1/sessions/${id}`);
});

t.test('a robot among look-alike aisles is not drawn in the map, until a drag tells it where it is', async (t) => {
  const site = warehouse({ features: false, aisles: 2, aisleLength: 9 });
  await putMap('aisles', packGrid(writeGrid(site.grid(0.1))).bytes);
  const simulation = simulate({
    rig: { map: 'aisles', sensors: { ...SENSORS, scan: { type: 'laser' } } },
    trajectory: site.route('round'),
    world: site.world,
    rest: 250,
    sensors: { imu: { rate: 50 }, wheel: { rate: 10 }, scan: { rate: 5 } },
  });
  const packets = simulation.packets()[Symbol.iterator]();
  let until = 5;
  const { stop } = await driveAt(server, 'unsure', simulation.rig, () => {
    const frame = [];
    until += 0.1;
    for (let arrival = 0, packet; arrival < until; frame.push(packet)) ({ arrival, packet } = packets.next().value);
    return frame;
  });
  t.teardown(stop);
  await open('#/');
  await button('aisles 1').click();
  await shows(t, row('unsure'), /Ambiguous.*Waiting for: A view that is unique/);
  t.same(await inkOf(page), []);
  await page.locator('.unplaced').getByRole('link', { name: 'unsure' }).click();
  await shows(t, card('Map'), /Its place in this map is unknown/);
  await shows(t, card('Sensors'), /scan laser .*fusing 5.00 Hz/);
  t.same(await inkOf(page), []);
  await card('Map').getByRole('button', { name: 'Local frame' }).click();
  await comes(t, async () => (await inkOf(page)).length > 20, 'its own frame shows it');
  await card('Map').getByRole('button', { name: 'aisles' }).click();

  await button('Set pose…').click();
  const truth = simulation.truePose(0);
  const [[x, y], yaw] = [truth.position, yawOf(fromQuaternion(truth.orientation)) + 0.15];
  const middle = site.layout.size.map((side) => side / 2);
  const [from, to] = [
    [x + 0.3, y - 0.2],
    [x + 0.3 + 3 * Math.cos(yaw), y - 0.2 + 3 * Math.sin(yaw)],
  ];
  await drag(await onPage(middle, from), await onPage(middle, to));
  await shows(t, page.locator('.facts'), /Map aisles tracking, fit (9\d|100)%/);
  const { position, orientation, ...rest } = resets.at(-1);
  t.strictSame(rest, { frame: 'map', of: 'body', sigma: { position: 0.5, yaw: 0.26 } });
  t.ok(
    [...from, 0].every((value, axis) => isNear(position[axis], value, 0.15)),
    `sent ${position}`,
  );
  t.ok(Math.cos(yawOf(fromQuaternion(orientation)) - yaw) > 0.999);
  const isHome = ({ position }) => Math.hypot(position[0] - x, position[1] - y) < 0.15;
  await comes(t, async () => isHome((await server.state('unsure')).pose), 'the scans correct the rough pose');

  await page.setViewportSize({ width: 360, height: 740 });
  await button('Set pose…').click();
  const overflows = () =>
    [...document.querySelectorAll('main, .card')].some(
      (part) => part.scrollWidth > part.clientWidth + 1 || part.getBoundingClientRect().right > innerWidth,
    );
  t.notOk(await page.evaluate(overflows), 'it fits a phone');
  await page.setViewportSize({ width: 1300, height: 800 });
});

t.test('a viewer sees the map with a token, and cannot set a pose', async (t) => {
  await park('seen', 'room', [1, 3, 0]);
  const secret = newSecret();
  const token = { name: 'guest', role: 'viewer', created: new Date().toISOString(), sha256: hashOf(secret) };
  await changeTokens(path.join(server.dataDir, 'tokens.json'), () => [{ ...token, sessions: ['seen'] }]);
  await eventually(async () => (await server.request('GET', '/v1/maps/room/image')).status === 401);
  await open('#/robots/seen');
  await page.reload();
  await page.getByLabel('Token').fill(secret);
  await page.keyboard.press('Enter');
  await card('Map').waitFor();
  await comes(t, showsRoom(-1.5, LIGHT), 'the map');
  t.equal(await button('Set pose…').count(), 0);
  t.same(faults, []);
});
