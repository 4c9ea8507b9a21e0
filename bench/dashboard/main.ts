// How smoothly the dashboard draws a fleet that streams to a real server. Exits with 1 if it is too slow.
import { availableParallelism, cpus, loadavg } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { exitOnSignals } from '../command.js';
import { round } from '../measure.js';
import { startServer } from '../server.js';
import { driveRobots } from './robots.js';
import { openTab, type Tab } from './tab.js';

const ROBOTS = 200;
/** The trails are at their full length after the warm-up. */
const SECONDS = { warmUp: 15, timed: 10, spare: 60 };
const LEAST_FRAMES_A_SECOND = 50;

/** In the page: milliseconds from each frame to the next. While `isZooming`, the wheel turns in every frame. */
async function frameGaps({ seconds, isZooming }: { seconds: number; isZooming: boolean }): Promise<number[]> {
  const nextFrame = (): Promise<number> => new Promise(requestAnimationFrame);
  const [canvas, gaps, start] = [document.querySelector('canvas'), [] as number[], await nextFrame()];
  for (let last = start; last < start + 1000 * seconds;) {
    const turn = { deltaY: -4 * Math.sin((last - start) / 400), clientX: 400, clientY: 400 };
    if (isZooming) canvas?.dispatchEvent(new WheelEvent('wheel', turn));
    const now = await nextFrame();
    gaps.push(now - last);
    last = now;
  }
  return gaps;
}

const robotsOnMap = (): Promise<number> => Promise.resolve(Number(document.querySelector('.map b')?.textContent));

async function metric(tab: Tab, name: string): Promise<number> {
  const { metrics } = await tab.send<{ metrics: { name: string; value: number }[] }>('Performance.getMetrics');
  return metrics.find((each) => each.name === name)?.value ?? NaN;
}

async function measure(tab: Tab, isZooming: boolean): Promise<Record<string, number>> {
  const before = await metric(tab, 'ThreadTime');
  const gaps = (await tab.run(frameGaps, { seconds: SECONDS.timed, isZooming })).sort((a, b) => a - b);
  const cpuSeconds = (await metric(tab, 'ThreadTime')) - before;
  const rate = (1000 * gaps.length) / gaps.reduce((sum, gap) => sum + gap);
  if (rate < LEAST_FRAMES_A_SECOND) process.exitCode = 1;
  await tab.send('HeapProfiler.collectGarbage');
  return {
    'frames a second': round(rate, 1),
    '99% of frames, ms': round(gaps[Math.floor(0.99 * gaps.length)], 0),
    "page's thread a frame, ms": round((1000 * cpuSeconds) / gaps.length, 1),
    'heap, MB': round((await metric(tab, 'JSHeapUsedSize')) / 2 ** 20, 1),
  };
}

exitOnSignals();
console.log(`${availableParallelism()} cores of ${cpus()[0].model}, with a load of ${round(loadavg()[0], 1)} before`);
// The server's first guess of these slow robots' load would refuse the last of them.
const server = await startServer({ config: { workers: 1, maxLoad: 10, logLevel: 'error' } });
const stopRobots = await driveRobots(server, ROBOTS, SECONDS.warmUp + 2 * SECONDS.timed + SECONDS.spare);
const tab = await openTab(`http://127.0.0.1:${server.port}/`, 1440, 900);
await sleep(1000 * SECONDS.warmUp);
await tab.send('Performance.enable');
if ((await tab.run(robotsOnMap, null)) !== ROBOTS) throw new Error('Not all robots are on the map.');

const delivered = async (): Promise<number> => (await server.metrics())('mins_messages_delivered_total');
const [before, start] = [await delivered(), performance.now()];
const figures = { watching: await measure(tab, false), zooming: await measure(tab, true) };
const messages = (1000 * ((await delivered()) - before)) / (performance.now() - start);
const { product } = await tab.send<{ product: string }>('Browser.getVersion');
console.log(`${product} without a GPU; ${ROBOTS} robots, ${round(messages, 0)} messages a second`);
console.table(figures);
stopRobots();
await Promise.all([tab.close(), server.stop()]);
