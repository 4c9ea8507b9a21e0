// How long a checkpoint holds its worker, and then the event loop.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { MessageChannel, receiveMessageOnPort } from 'node:worker_threads';
import { completeCheckpoint } from '#src/fleet/storage/checkpoint-draft.js';
import { HostedSession } from '#src/fleet/worker/hosted-session.js';
import { Outbox, transferablesOf } from '#src/fleet/worker/outbox.js';
import { median } from '#src/math/statistics.js';
import type { Vec3 } from '#src/math/vec3.js';
import { groundTrajectory, simulate } from '#src/simulator/index.js';
import { round } from './measure.js';

const imu = { type: 'imu' } as const;
const RIGS = {
  'wheels and GNSS': {
    imu,
    wheel: { type: 'wheel', radii: [0.3, 0.3] as [number, number], baseline: 1.5 },
    gnss: { type: 'gnss' },
  },
  LiDAR: { imu, roof: { type: 'lidar' } },
} as const;
/** The first checkpoints are left out: their code is cold, and the map is still small. */
const SECONDS = { between: 3, warmUp: 30, all: 120 };

/** The longest turn of the event loop, in ms, until the job is done. */
async function longestTurn(job: () => Promise<unknown>): Promise<number> {
  let [longest, since, isDone] = [0, performance.now(), false];
  void job().finally(() => (isDone = true));
  while (!isDone) {
    await nextTurn();
    longest = Math.max(longest, performance.now() - since);
    since = performance.now();
  }
  return longest;
}

async function timeRig(sensors: (typeof RIGS)[keyof typeof RIGS]): Promise<object> {
  // Through a town that never repeats, so that the map is as large as it gets.
  const waypoints = Array.from({ length: SECONDS.all / 6 + 1 }, (_, k) => ({
    position: [100 * k, 30 * Math.sin(0.9 * k), 0] as Vec3,
  }));
  const simulation = simulate({ rig: { sensors }, trajectory: groundTrajectory(waypoints, { interval: 6 }) });
  const rig = { ...simulation.rig, initialState: simulation.initialState() };
  const session = new HostedSession('bench', { rig }, {}, new Outbox());
  const { port1, port2 } = new MessageChannel();
  const [holds, turns, sizes]: number[][] = [[], [], []];
  let dueAt = SECONDS.between;
  for (const { packet } of simulation.packets()) {
    session.push(packet);
    if (packet.t < dueAt) continue;
    dueAt += SECONDS.between;
    const began = performance.now();
    const answer = session.checkpoint();
    port1.postMessage(answer, transferablesOf(answer));
    const hold = performance.now() - began;
    const { checkpoint } = receiveMessageOnPort(port2)?.message as typeof answer;
    const turn = await longestTurn(() => completeCheckpoint(session.id, checkpoint));
    if (packet.t < SECONDS.warmUp) continue;
    holds.push(hold);
    turns.push(turn);
    sizes.push(checkpoint.length / 2 ** 20);
  }
  port1.close();
  return {
    MB: round(median(sizes), 2),
    'worker ms, median': round(median(holds), 2),
    'worker ms, most': round(Math.max(...holds), 2),
    "event loop's longest turn ms, median": round(median(turns), 2),
  };
}

export async function timeCheckpoints(): Promise<void> {
  const rows = [];
  for (const [rig, sensors] of Object.entries(RIGS)) rows.push({ rig, ...(await timeRig(sensors)) });
  console.table(rows);
}
