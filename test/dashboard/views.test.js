// The fleet's list and map in a real Chromium, against a real server. The tests share both, and go in order.
/* global document */
import t from 'tap';
import { encodeFrame } from '#src/client/frame.js';
import { simulate } from '#src/simulator/index.js';
import { inkOf, scaleOf, stretchesOf } from '../support/browser.js';
import { comes, driveAt, isNear, openPage, shows, skipWithoutChromium } from '../support/page.js';
import { packetsOf } from '../support/scenario.js';
import { eventually, parkedImu, startServer } from '../support/server.js';

skipWithoutChromium(t);
t.setTimeout(300_000);

const ORIGIN = { lat: 52, lon: 13, alt: 500 };
const IMU = { imu: { type: 'imu' } };
const WHEEL = { type: 'wheel', radii: [0.1, 0.1], baseline: 0.5 };
const START = { t: 0, frame: 'enu', position: [0, 0, 0], orientation: [0, 0, 0, 1] };

// Without history, the page has only what it has seen itself.
const [server, { page, requests, faults, button, card, row, names, open }] = await Promise.all([
  startServer(t, { historyDays: 0 }),
  openPage(t),
]);
const tabs = page.getByRole('group', { name: 'Frame' });
const chosenTab = tabs.getByRole('button', { pressed: true });
const list = page.locator('.robot-list');
const remove = (id) => server.request('DELETE', `/v1/sessions/${id}`);

async function visit(id, start, origin) {
  const socket = await server.robot(id, { origin, sensors: IMU, initialState: { ...START, ...start } });
  socket.sendJson(parkedImu(0, 5));
  socket.close();
}

t.test('a reset cuts the trail of a robot with wheels and GNSS, which comes back to it', async (t) => {
  await page.goto(server.url);
  await shows(t, page.getByRole('status'), /^Live$/);
  const rig = { origin: ORIGIN, sensors: { ...IMU, wheel: WHEEL, gnss: { type: 'gnss' } } };
  const sensors = { imu: { rate: 50 }, wheel: { rate: 20 }, gnss: { rate: 5 } };
  const simulation = simulate({ rig, trajectory: 'car', duration: 60, sensors });
  const packets = packetsOf(simulation);
  const socket = await server.robot('rover', { ...simulation.rig, initialState: simulation.initialState() });
  /** Sends a second at a time, until `isDone`. */
  const driveUntil = async (isDone) => {
    while (packets.length > 0 && !isDone(await server.state('rover'))) {
      socket.send(encodeFrame(packets.splice(0, 75)));
      await socket.flush();
    }
  };
  const metresDrawn = async () => (await inkOf(page)).length / (await scaleOf(page)) / 2;
  await driveUntil(({ pose }) => pose?.t > 25);
  await open('#/robots/rover');
  await comes(t, async () => (await metresDrawn()) > 60, 'a trail');
  const before = await metresDrawn();

  await server.request('POST', '/v1/sessions/rover/reset');
  await driveUntil(({ pose }) => pose?.frame === 'local');
  await shows(t, card('Path'), /52.00°N 13.00°E Local frame Its place at this site is unknown/);
  await comes(t, async () => (await metresDrawn()) > 0.6 * before, 'the trail stays meanwhile');
  await open('#/');
  await shows(t, page.locator('.fleet .map'), /^52.00°N 13.00°E 1 Local frames 1 Place unknown: rover/);
  await shows(t, chosenTab, /^52/);

  await driveUntil(({ pose }) => pose?.frame === 'enu');
  await shows(t, tabs, /^52.00°N 13.00°E 1$/);
  await comes(t, async () => (await metresDrawn()) > before, 'and goes on in ENU');
  await remove('rover');
});

t.test('the map stays at its site, and a tab shows trouble', async (t) => {
  await shows(t, page.locator('h1'), /^No robots yet$/);
  await visit('home', {}, ORIGIN);
  await shows(t, chosenTab, /^52.00°N 13.00°E 1$/);
  for (const id of ['far-1', 'far-2']) await visit(id, {}, { ...ORIGIN, lat: 10 });
  const lost = await driveAt(
    server,
    'far-3',
    { origin: { ...ORIGIN, lat: 10 }, sensors: IMU, initialState: START },
    () => [],
  );
  lost.socket.sendJson(parkedImu(0, 5));
  await shows(t, tabs, /^10.00°N 13.00°E 3 52/);
  await shows(t, chosenTab, /^52/);
  await shows(t, tabs.locator('.bad'), /^10/);
  await remove('home');
  await shows(t, page.locator('.fleet .map'), /52.00°N 13.00°E 0 No robot is here any more/);
  for (const id of ['far-1', 'far-2', 'far-3']) await remove(id);
});

t.test('a jump, as when GNSS returns, is not drawn as a line', async (t) => {
  await shows(t, page.locator('h1'), /^No robots yet$/);
  const initialState = { ...START, velocity: [10, 0, 0], sigma: { position: 20, velocity: 0.01 } };
  const socket = await server.robot('jumper', { sensors: { ...IMU, gnss: { type: 'gnss' } }, initialState });
  const fix = { sensor: 'gnss', t: 2, enu: [35, 0, 0], sigma: [0.05, 0.05, 0.05] };
  socket.sendJson([...parkedImu(0, 400), fix, ...parkedImu(400, 801)]);
  await socket.flush();
  t.match((await server.state('jumper')).pose, { resets: 0 }, 'no event tells of it');
  const isCut = async () => String((await stretchesOf(page)).map((metres) => isNear(metres, 20, 5))) === 'true,true';
  await comes(t, isCut, 'two stretches of 20 m');
  await remove('jumper');
});

const focused = () => page.evaluate(() => document.activeElement.ariaLabel);
const rowsInView = () =>
  list.evaluate((list) => {
    const { top, bottom } = list.getBoundingClientRect();
    const rows = [...list.querySelectorAll('tbody a')].map((link) => [link.ariaLabel, link.getBoundingClientRect().y]);
    return rows.filter(([, y]) => y > top && y < bottom);
  });

t.test('a long list is as it was after a look at a robot', async (t) => {
  await Promise.all(Array.from({ length: 70 }, (_, i) => visit(`amr-${i + 1}`)));
  await shows(t, button(/^All/), /70/);
  await button(/^Robot/).click();
  await list.evaluate((list) => list.scrollTo(0, 1500));
  await comes(t, async () => (await rowsInView()).length > 12, 'scrolled');
  const before = await rowsInView();
  const [id] = before[6];
  await row(id).getByRole('link').press('Enter');
  await shows(t, page.locator('h1'), new RegExp(`^${id}$`));
  await visit('amr-0');
  await eventually(async () => /71/.test(await page.locator('.filters').textContent()));
  await page.goBack();
  await list.waitFor();
  t.same(await rowsInView(), before, 'although another has come above');
  t.equal(await focused(), id, 'with the focus');

  await page.locator('.fleet canvas').focus();
  await open('#/robots/amr-1');
  await page.locator('h1:focus').waitFor();
  await page.getByRole('link', { name: '← Fleet' }).press('Enter');
  await comes(t, async () => /^Map of the fleet/.test(await focused()), 'or the map has it again');
});

t.test('the address keeps search and order', async (t) => {
  await button(/^Robot/).click();
  await page.getByRole('searchbox').pressSequentially('amr -7');
  t.equal(new URL(page.url()).hash, '#/?sort=-name&q=amr+-7');
  await page.reload();
  await comes(t, async () => String(await names()) === 'amr-70,amr-7', 'over a reload');
  await row('amr-7').click();
  await page.reload();
  await page.getByRole('link', { name: '← Fleet' }).click();
  await comes(
    t,
    async () => (await page.getByRole('searchbox').inputValue()) === 'amr -7',
    "and one of a robot's page",
  );
  await open('#/?sort=constructor&show=%&site=none');
  await shows(t, page.getByRole('button', { pressed: true }), /ENU, no origin 71 Fit All 71/);
});

t.test('search finds a diagnosis', async (t) => {
  let sent = 0;
  const inG = () => parkedImu(sent, (sent += 200)).map((each) => ({ ...each, accel: [0, 0, 1] }));
  const { stop } = await driveAt(server, 'misread', { sensors: IMU }, inG);
  const { code } = await eventually(async () => (await server.state('misread')).health.diagnoses[0]);
  stop();
  for (const text of [code, code.replaceAll('_', ' ').toUpperCase()]) {
    await page.getByRole('searchbox').fill(text);
    await comes(t, async () => String(await names()) === 'misread', text);
  }
});

t.test('names keep their end and figures their unit, and a phone has large buttons beside the map', async (t) => {
  const id = 'warehouse-north-second-floor-forklift-017';
  await visit(id, { sigma: { position: 2958 } });
  await open('#/?q=forklift');
  for (const width of [1300, 360]) {
    await page.setViewportSize({ width, height: 740 });
    await shows(t, row(id), /7.24 km/);
    const isWhole = (cell) => cell.scrollWidth <= cell.clientWidth;
    for (const cell of ['.name', '.name a', '.error']) t.ok(await row(id).locator(cell).evaluate(isWhole), cell);
    t.notOk(await row(id).locator('.shrinking').evaluate(isWhole), 'the middle gives way');
  }
  for (const hash of ['#/', `#/robots/${id}`]) {
    await open(hash);
    await page.locator(hash === '#/' ? '.fleet' : '.robot').waitFor();
    const misfits = await page.evaluate(() => {
      const boxes = (selector) =>
        [...document.querySelectorAll(selector)]
          .map((each) => [each, each.getBoundingClientRect()])
          .filter(([, box]) => box.width);
      const [[, map]] = boxes('.map canvas');
      const isOnMap = (box) => box.bottom > map.top && box.top < map.bottom;
      return boxes('button, select, input[type=search]')
        .filter(([each, box]) => Math.min(box.width, box.height) < 43 || (each.closest('.map') && isOnMap(box)))
        .map(([each]) => each.outerHTML);
    });
    t.same(misfits, [], hash);
  }
});

t.test('all along, a server without history was hardly asked for it', async (t) => {
  t.ok(requests.filter((url) => /\/track\?/.test(url)).length < 15);
  t.same(faults, []);
});
