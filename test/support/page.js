// A page in a real Chromium, the ways to its parts, and robots for it to show.
/* global window */
import { chromium } from 'playwright-core';
import { findChromium, NO_CHROMIUM } from '#bench/dashboard/chromium.js';
import { encodeFrame } from '#src/client/frame.js';
import { eventually } from './server.js';

const executablePath = findChromium();

export function skipWithoutChromium(t) {
  if (executablePath) return;
  if (process.env.CI) throw new Error(NO_CHROMIUM);
  t.plan(0, NO_CHROMIUM);
  process.exit(0);
}

export async function openPage(t) {
  const browser = await chromium.launch({ executablePath, args: ['--disable-gpu', '--disable-quic'] });
  t.teardown(() => browser.close());
  const context = await browser.newContext({ viewport: { width: 1300, height: 800 }, hasTouch: true });
  context.setDefaultTimeout(60_000);
  const page = await context.newPage();
  const [requests, faults] = [[], []];
  page.on('request', (request) => requests.push(request.url()));
  page.on('websocket', (socket) => requests.push(socket.url()));
  page.on('pageerror', ({ message }) => faults.push(message));
  page.on('console', (line) => /Content.Security.Policy|Trusted/i.test(line.text()) && faults.push(line.text()));

  const button = (name) => page.getByRole('button', { name, exact: typeof name === 'string' });
  const card = (name) => page.getByRole('region', { name, exact: true });
  const row = (id) => page.locator('.robot-list tbody tr', { has: page.getByText(id, { exact: true }) });
  const names = () => page.locator('.robot-list tbody a').allTextContents();
  const open = (hash) => page.evaluate((hash) => (window.location.hash = hash), hash);
  return { context, page, requests, faults, button, card, row, names, open };
}

export const isNear = (value, wanted, tolerance) => Math.abs(value - wanted) <= tolerance;

/** Passes once `condition` holds, and fails if it never does. */
export const comes = (t, condition, name) => t.resolves(eventually(condition), name);

export async function shows(t, locator, pattern) {
  let text;
  const read = async () => (text = (await locator.allInnerTexts()).join(' ').replace(/\s+/g, ' '));
  await eventually(async () => pattern.test(await read())).catch(() => undefined);
  t.match(text, pattern, `shows ${pattern}`);
}

/** Sends a frame every 100 ms. */
export async function driveAt(server, id, rig, nextFrame) {
  const socket = await server.robot(id, rig);
  const timer = setInterval(() => socket.send(encodeFrame(nextFrame())), 100).unref();
  const stop = () => clearInterval(timer);
  socket.on('close', stop);
  return { socket, stop };
}
