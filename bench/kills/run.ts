// Kills a server again and again in mid-stream, and compares its poses with those of a run that was never interrupted.
import { setTimeout as sleep } from 'node:timers/promises';
import { MinsClient, type Robot, type Subscription } from '#src/client/index.js';
import { Estimator, type Packet, type RigInput } from '#src/estimator/index.js';
import { Random } from '#src/math/random.js';
import { simulate } from '#src/simulator/index.js';
import { openLink } from '../link.js';
import { equip, type Kind } from '../robots.js';
import { emptyFolder, type Server, startServer } from '../server.js';

export interface Outcome {
  /** Poses of the uninterrupted run. */
  poses: number;
  /** Of those: never sent, and ever sent with another bit. */
  missing: number;
  different: number;
  /** Sent again, since they came after a checkpoint. */
  repeated: number;
}

const SESSION = 'survivor';
/** So that many a kill falls inside a checkpoint. */
const CONFIG = { checkpointSeconds: 0.1, workers: 1 };
const LONGEST_LIFE_MS = 700;
const FRAME = { packets: 10, pauseMs: 5 };

/** Each pose as JSON, which keeps every bit of a float, by its stamp. */
function uninterrupted(rig: RigInput, packets: Packet[]): Map<number, string> {
  const poses = new Map<number, string>();
  const estimator: Estimator = new Estimator(rig, {
    onPose: (t) => poses.set(t, JSON.stringify({ type: 'pose', session: SESSION, ...estimator.pose() })),
  });
  for (const packet of packets) estimator.push(packet);
  estimator.flush();
  return poses;
}

async function drive(
  robot: Robot,
  source: Iterator<{ packet: Packet }>,
  sent: Packet[],
  milliseconds: number,
): Promise<void> {
  for (const end = performance.now() + milliseconds; performance.now() < end; await sleep(FRAME.pauseMs)) {
    const frame = Array.from({ length: FRAME.packets }, () => (source.next().value as { packet: Packet }).packet);
    sent.push(...frame);
    await robot.send(frame);
  }
}

export async function survive(kills: number, kinds: Kind[], onKill?: () => void): Promise<Outcome> {
  const { sensors, behaviour } = equip({ kinds, tracks: 40, columns: 90 });
  const calibrating = {
    ...sensors,
    wheel: { ...sensors.wheel, calibrate: ['intrinsics', 'timeOffset'] },
  } as typeof sensors;
  const rig = { sensors: calibrating };
  const simulation = simulate({ rig, trajectory: 'rover', rest: 2, duration: 10 + 10 * kills, sensors: behaviour });
  const source = simulation.packets()[Symbol.iterator]();
  const [random, dataDir, link] = [new Random(kills), emptyFolder(), await openLink()];
  const [sent, heard] = [[] as Packet[], [] as [number, string][]];

  // The robot is let in only once the subscriber listens.
  async function boot(): Promise<[Server, Subscription<unknown>]> {
    const server = await startServer({ dataDir, config: CONFIG });
    const subscription = await new MinsClient(`127.0.0.1:${server.port}`).subscribe({
      onMessage: (pose) => heard.push([pose.t, JSON.stringify(pose)]),
    });
    link.port = server.port;
    return [server, subscription];
  }

  let [server, subscription] = await boot();
  try {
    let isBack = (): void => undefined;
    const robot = await new MinsClient(link.url).connect(SESSION, {
      rig,
      reconnect: { timeout: 60, onChange: (lostBy) => lostBy ?? isBack() },
    });
    for (let kill = 0; kill < kills; kill++) {
      // Until it has a pose, so that even a few kills strike a running filter.
      do await drive(robot, source, sent, LONGEST_LIFE_MS * random.uniform());
      while (heard.length === 0);
      link.port = undefined;
      const back = new Promise<void>((resolve) => (isBack = resolve));
      await Promise.all([server.stop('SIGKILL'), subscription.closed, drive(robot, source, sent, 50)]);
      [server, subscription] = await boot();
      await Promise.race([back, robot.closed]);
      onKill?.();
    }
    await robot.close();
  } finally {
    await Promise.all([server.stop(), subscription.closed]);
    link.close();
  }

  const expected = uninterrupted(rig, sent);
  const stamps = new Set(heard.map(([t]) => t));
  return {
    poses: expected.size,
    missing: [...expected.keys()].filter((t) => !stamps.has(t)).length,
    different: heard.filter(([t, pose]) => expected.get(t) !== pose).length,
    repeated: heard.length - stamps.size,
  };
}
