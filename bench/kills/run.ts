// Kills a server again and again in mid-stream, and compares its poses with those of a run that was never interrupted.
import { MinsClient, type Subscription } from '#src/client/index.js';
import { Random } from '#src/math/random.js';
import { openLink } from '../link.js';
import type { Kind } from '../robots.js';
import { emptyFolder, type Server, startServer } from '../server.js';
import { type Outcome, Survivor } from '../survivor.js';

/** So that many a kill falls inside a checkpoint. */
const CONFIG = { checkpointSeconds: 0.1, workers: 1, warmUp: false };
const LONGEST_LIFE_MS = 700;

export async function survive(kills: number, kinds: Kind[], onKill?: () => void): Promise<Outcome> {
  const survivor = new Survivor('survivor', kinds, 10 + 10 * kills);
  const [random, dataDir, link] = [new Random(kills), emptyFolder(), await openLink()];

  // The robot is let in only once the subscriber listens.
  async function boot(): Promise<[Server, Subscription<unknown>]> {
    const server = await startServer({ dataDir, config: CONFIG });
    const subscription = await new MinsClient(`127.0.0.1:${server.port}`).subscribe({
      onMessage: (pose) => survivor.hear(pose),
    });
    link.port = server.port;
    return [server, subscription];
  }

  let [server, subscription] = await boot();
  try {
    let isBack = (): void => undefined;
    const robot = await new MinsClient(link.url).connect(survivor.id, {
      rig: survivor.rig,
      reconnect: { timeout: 60, onChange: (lostBy) => lostBy ?? isBack() },
    });
    for (let kill = 0; kill < kills; kill++) {
      // Until it has a pose, so that even a few kills strike a running filter.
      do await survivor.drive(robot, LONGEST_LIFE_MS * random.uniform());
      while (survivor.progress.heard === -Infinity);
      link.port = undefined;
      const back = new Promise<void>((resolve) => (isBack = resolve));
      await Promise.all([server.stop('SIGKILL'), subscription.closed, survivor.drive(robot, 50)]);
      [server, subscription] = await boot();
      await Promise.race([back, robot.closed]);
      onKill?.();
    }
    await robot.close();
    await survivor.readHistory(server.port);
  } finally {
    await Promise.all([server.stop(), subscription.closed]);
    link.close();
  }
  return survivor.outcome();
}
