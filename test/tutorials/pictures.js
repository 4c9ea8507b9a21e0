// Makes the tutorials' pictures, by following the pages in real time: npm run pictures [-- bag live warehouse]
/* global document */
import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { chromium } from 'playwright-core';
import { findChromium, NO_CHROMIUM } from '#bench/dashboard/chromium.js';
import { MinsClient } from '#src/client/index.js';
import { blocksOf, Reader } from './reader.js';

const FOLDER = 'docs/tutorials/images';
const WIDTH = 1200;

/** Follows a page, and takes a picture of the dashboard once each session has driven for `seconds`. */
async function whileStreaming(reader, blocks, page, { hash, sessions, seconds, file }) {
  const streams = blocks.findIndex(({ text }) => text.includes(' --to '));
  await reader.follow(blocks.slice(0, streams));
  await page.goto(reader.url + hash);
  const client = new MinsClient(reader.url);
  const hasDriven = async (id) =>
    (await client.getSession(id).catch(() => undefined))?.health.sensors.wheels.received > 50 * seconds;
  async function shoot() {
    for (const id of sessions) while (!(await hasDriven(id))) await sleep(100);
    await page.screenshot({ path: `${FOLDER}/${file}` });
  }
  await Promise.all([reader.follow(blocks.slice(streams)), shoot()]);
}

const PICTURES = {
  async bag(reader, blocks, page) {
    await reader.follow(blocks);
    await page.goto(`file://${reader.at('report.html')}`);
    const clip = await page.evaluate(() => {
      const [heading, next] = document.querySelectorAll('h2');
      const { x, y, width } = heading.getBoundingClientRect();
      return { x: x - 12, y: y - 12, width: width + 24, height: next.getBoundingClientRect().y - y };
    });
    await page.screenshot({ path: `${FOLDER}/bag.png`, fullPage: true, clip });
  },
  live: (...given) =>
    whileStreaming(...given, { hash: '/#/robots/car-1', sessions: ['car-1'], seconds: 41, file: 'live.png' }),
  async warehouse(reader, blocks, page) {
    const sessions = ['robot-1', 'robot-2', 'robot-3'];
    await page.setViewportSize({ width: WIDTH, height: 560 });
    const shot = { hash: '/#/?site=warehouse', sessions, seconds: 9, file: 'warehouse-fleet.png' };
    await whileStreaming(reader, blocks, page, shot);
    fs.copyFileSync(reader.at('site/map.png'), `${FOLDER}/warehouse-map.png`);
  },
};

const executablePath = findChromium();
if (!executablePath) throw new Error(NO_CHROMIUM);
const browser = await chromium.launch({ executablePath, args: ['--disable-gpu'] });
for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PICTURES)) {
  const reader = new Reader({ isHasty: false });
  const page = await browser.newPage({ viewport: { width: WIDTH, height: 760 } });
  try {
    await PICTURES[name](reader, blocksOf(`docs/tutorials/${name}.md`), page);
  } finally {
    await page.close();
    await reader.close();
  }
  console.log(`Pictured ${name}.`);
}
await browser.close();
