import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { SERVER_LIMITS } from '#src/protocol/limits.js';
import { buildApp } from '#src/server/app.js';
import { round } from '../measure.js';

const RIG = JSON.stringify({ sensors: { imu: { type: 'imu' }, gnss: { type: 'gnss' }, mocap: { type: 'pose' } } });
const AT_ONCE = 200;

/** The longest stall of the event loop in each request, by the wall clock. */
async function withMostSessions(): Promise<object> {
  const dataDir = mkdtempSync(path.join(tmpdir(), 'mins-limits-'));
  const start = (): ReturnType<typeof buildApp> => buildApp({ logLevel: 'silent', workers: 1, dataDir });
  let app = await start();
  async function stallOf(route: string): Promise<number> {
    const url = app.listeningOrigin + route;
    const delays = monitorEventLoopDelay();
    delays.enable();
    await sleep(30);
    await (await fetch(url)).body?.pipeTo(new WritableStream());
    await sleep(30);
    delays.disable();
    return round(delays.max / 1e6, 0);
  }
  try {
    await app.listen({ host: '127.0.0.1', port: 0 });
    for (let first = 0; first < SERVER_LIMITS.sessions; first += AT_ONCE) {
      const urls = Array.from({ length: AT_ONCE }, (_, k) => `/v1/sessions/robot${first + k}`);
      await Promise.all(urls.map((url) => app.inject({ method: 'PUT', url, body: RIG })));
    }
    const awake = { metricsMs: await stallOf('/metrics'), listMs: await stallOf('/v1/sessions') };
    await app.close();
    app = await start();
    await app.listen({ host: '127.0.0.1', port: 0 });
    return { ...awake, idleListMs: await stallOf('/v1/sessions') };
  } finally {
    await app.close();
    rmSync(dataDir, { recursive: true });
  }
}

export const SERVING: Record<string, () => Promise<object>> = { 'server: the most sessions': withMostSessions };
