// A robot's past in the dashboard, in a real Chromium against a real server. The tests share both, and go in order.
import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import t from 'tap';
import { coloursAt, inkOf, stretchesOf } from '../support/browser.js';
import { comes, isNear, openPage, shows, skipWithoutChromium } from '../support/page.js';
import { eventually, parkedImu, startServer } from '../support/server.js';

skipWithoutChromium(t);
t.setTimeout(300_000);

const RIG = { origin: { lat: 52, lon: 13, alt: 500 }, sensors: { imu: { type: 'imu' } } };
const PAST_COLOUR = '#7443c9';
const eastwardsFrom = (x) => ({
  frame: 'enu',
  position: [x, 0, 0],
  orientation: [0, 0, 0, 1],
  velocity: [10, 0, 0],
  sigma: { position: 0.01, velocity: 0.01 },
});

const [server, { context, page, faults, button, card, open }] = await Promise.all([startServer(t), openPage(t)]);
const slider = page.getByRole('slider', { name: 'Time' });
const reading = page.locator('.reading');
const shownX = async () => Number(/(-?[\d.]+), -?[\d.]+ m/.exec(await reading.innerText())?.[1]);

// It drives from 0 to 20 m, is reset, and drives from 50 to 70 m, all before the page is opened.
const socket = await server.robot('rover', { ...RIG, initialState: { t: 0, ...eastwardsFrom(0) } });
async function drive(first, end) {
  for (let sent = first; sent < end; sent += 20) {
    socket.sendJson(parkedImu(sent, sent + 20));
    await Promise.all([socket.flush(), sleep(30)]);
  }
}
await drive(0, 400);
await server.request('POST', '/v1/sessions/rover/reset', eastwardsFrom(50));
await drive(400, 800);

t.test('trails and events are there when the page opens', async (t) => {
  await page.goto(server.url);
  const isCut = async () => String((await stretchesOf(page)).map((metres) => isNear(metres, 20, 4))) === 'true,true';
  await comes(t, isCut, 'two stretches of 20 m');
  await open('#/robots/rover');
  await shows(t, card('Events'), /^Events since \d\d:\d\d:\d\d.*reset/);
  await shows(t, page.locator('.time-axis'), / 40 m driven /);
  t.equal(await page.locator('.rail .mark.bad').count(), 1, 'the reset is marked');
});

t.test('the slider goes by keys, and never between the two sides of a reset', async (t) => {
  await slider.press('Home');
  await shows(t, card('Path'), /^Path Past, not live: \d\d:\d\d:\d\d/);
  const xs = [await shownX()];
  for (let i = 0; i < 9; i++) xs.push(await slider.press('PageUp').then(shownX));
  t.ok(xs[0] < 1.1 && xs.at(-1) > 50 && xs.every((x, i) => (x < 20.1 || x > 49.9) && !(x < xs[i - 1])), String(xs));

  await button('Follow').click();
  await comes(
    t,
    async () => String(await coloursAt(page, [[2, 0]])) === PAST_COLOUR,
    'the map has it in its own colour',
  );
  await slider.press('End');
  t.notMatch(await card('Path').innerText(), /not live/);
  t.equal(await slider.getAttribute('aria-valuetext'), 'Latest');
});

t.test('a finger drags it, and the address keeps the moment', async (t) => {
  await slider.scrollIntoViewIfNeeded();
  const { x, y, width, height } = await slider.boundingBox();
  const devtools = await context.newCDPSession(page);
  const touch = (type, ...shares) =>
    devtools.send('Input.dispatchTouchEvent', {
      type,
      touchPoints: shares.map((share) => ({ x: x + share * width, y: y + height / 2 })),
    });
  await touch('touchStart', 0.98);
  for (const share of [0.8, 0.4, 0.05]) await touch('touchMove', share);
  await touch('touchEnd');
  await comes(t, async () => (await shownX()) < 20, 'before the reset');
  await eventually(() => page.url().includes('?at='));
  const before = await shownX();
  await page.reload();
  await comes(t, async () => isNear(await shownX(), before, 0.2), 'after a reload');
});

t.test('an event leads to its time, and the track can be downloaded', async (t) => {
  await card('Events').getByRole('listitem').filter({ hasText: /reset/ }).first().click();
  await shows(t, card('Events').locator('[aria-current]'), /reset|start/i);
  await comes(t, async () => (await shownX()) > 19, 'at the reset');
  await button(/^(Live|Latest)$/).click();
  await button('Previous event').press('Enter');
  await shows(t, card('Path'), /Past, not live/);

  const [download] = await Promise.all([page.waitForEvent('download'), button('GeoJSON').click()]);
  t.match(download.suggestedFilename(), /^rover-\d{4}-\d\d-\d\dT\d{6}\.geojson$/);
  const { features } = JSON.parse(fs.readFileSync(await download.path(), 'utf8'));
  t.equal(features.filter(({ geometry }) => geometry?.type === 'LineString').length, 2);

  await page.getByLabel('Go to a time').fill('2001-02-03T04:05:06');
  await shows(t, card('Path'), /Past, not live: 3 Feb 04:05:06.*No pose is kept from this time/);
  await comes(t, async () => (await inkOf(page)).length === 0, 'and the map shows none');
});

t.test('the trails of a fleet are asked for one at a time, and a refusal only delays them', async (t) => {
  await page.goto('about:blank');
  const ids = Array.from({ length: 20 }, (_, i) => `amr-${i}`);
  for (const id of ids) {
    const socket = await server.robot(id, { ...RIG, initialState: { t: 0, ...eastwardsFrom(0) } });
    socket.sendJson(parkedImu(0, 5));
    socket.close();
  }
  const [answered, refusal] = [new Set(), { status: 429, json: { code: 'rate_limited', message: 'Too many.' } }];
  let [asked, waiting, mostWaiting] = [0, 0, 0];
  await page.route('**/track?*', async (route) => {
    if (++asked === 3) return route.fulfill(refusal);
    mostWaiting = Math.max(mostWaiting, ++waiting);
    const response = await route.fetch();
    waiting--;
    answered.add(route.request().url().split('/').at(-2));
    await route.fulfill({ response });
  });
  await page.goto(server.url);
  await comes(t, () => answered.size === ids.length + 1, 'all come');
  t.same([asked, mostWaiting], [ids.length + 2, 1]);
  t.same(faults, []);
});
