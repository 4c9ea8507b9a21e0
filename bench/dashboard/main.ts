// How smoothly the dashboard draws a fleet that streams to a real server.
import { availableParallelism, cpus } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import type { CDPSession, Page } from 'playwright-core';
import { round } from '../measure.js';
import { startServer } from '../server.js';
import { launchChromium } from './chromium.js';
import { driveRobots } from './robots.js';

const ROBOTS = 200;
/** The trails are at their full length after the warm-up. */
const SECONDS = { warmUp: 15, timed: 10, spare: 60 };
const LEAST_FRAMES_A_SECOND = 50;

/** Milliseconds from each frame to the next. While `isZooming`, the wheel turns in every frame. */
const frameGaps = (page: Page, isZooming: boolean): Promise<number[]> =>
  page.evaluate(
    async ({ milliseconds, isZooming }) => {
      const nextFrame = (): Promise<number> => new Promise(requestAnimationFrame);
      const [canvas, gaps, start] = [document.querySelector('canvas'), [] as number[], await nextFrame()];
      for (let last = start; last < start + milliseconds;) {
        const turn = { deltaY: -4 * Math.sin((last - start) / 400), clientX: 400, clientY: 400 };
        if (isZooming) canvas?.dispatchEvent(new WheelEvent('wheel', turn));
        const now = await nextFrame();
        gaps.push(now - last);
        last = now;
      }
      return gaps;
    },
    { milliseconds: 1000 * SECONDS.timed, isZooming },
  );

async function metric(devtools: CDPSession, name: string): Promise<number> {
  const { metrics } = await devtools.send('Performance.getMetrics');
  return metrics.find((each) => each.name === name)?.value ?? NaN;
}

async function measure(page: Page, devtools: CDPSession, isZooming: boolean): Promise<Record<string, number>> {
  const before = await metric(devtools, 'ThreadTime');
  const gaps = (await frameGaps(page, isZooming)).sort((a, b) => a - b);
  const cpuSeconds = (await metric(devtools, 'ThreadTime')) - before;
  const rate = (1000 * gaps.length) / gaps.reduce((sum, gap) => sum + gap);
  if (rate < LEAST_FRAMES_A_SECOND) process.exitCode = 1;
  await devtools.send('HeapProfiler.collectGarbage');
  return {
    'frames a second': round(rate, 1),
    '99% of frames, ms': round(gaps[Math.floor(0.99 * gaps.length)], 0),
    "page's CPU a frame, ms": round((1000 * cpuSeconds) / gaps.length, 1),
    'heap, MB': round((await metric(devtools, 'JSHeapUsedSize')) / 2 ** 20, 1),
  };
}

const { screenshot } = parseArgs({ options: { screenshot: { type: 'string' } } }).values;
const browser = await launchChromium();
const server = await startServer({ config: { workers: 1, logLevel: 'error' } });
const stopRobots = await driveRobots(server, ROBOTS, SECONDS.warmUp + 2 * SECONDS.timed + SECONDS.spare);
try {
  const page = await browser.newPage({ viewport: { width: 1440, height: 900 } });
  const devtools = await page.context().newCDPSession(page);
  await devtools.send('Performance.enable');
  await page.goto(`http://127.0.0.1:${server.port}/`);
  await page.getByRole('button', { name: new RegExp(`°W ${ROBOTS}$`) }).waitFor();
  await sleep(1000 * SECONDS.warmUp);

  const delivered = async (): Promise<number> => (await server.metrics())('mins_messages_delivered_total');
  const [before, start] = [await delivered(), performance.now()];
  const figures = { watching: await measure(page, devtools, false), zooming: await measure(page, devtools, true) };
  const messages = (1000 * ((await delivered()) - before)) / (performance.now() - start);
  console.log(`${availableParallelism()} cores of ${cpus()[0].model}; Chromium ${browser.version()} without a GPU`);
  console.log(`${ROBOTS} robots, ${round(messages, 0)} messages a second`);
  console.table(figures);
  if (screenshot) await page.screenshot({ path: screenshot });
} finally {
  stopRobots();
  await Promise.all([browser.close(), server.stop()]);
}
