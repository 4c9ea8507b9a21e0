// Robots that cost the server little, since the page gets the same five poses a second from any robot.
import { encodeFrame } from '#src/client/frame.js';
import type { RigInput } from '#src/protocol/rig.js';
import type { Packet } from '#src/protocol/sensors/index.js';
import { simulate } from '#src/simulator/index.js';
import type { Server } from '../server.js';

const FRAME_SECONDS = 0.2;
const TICKS_A_FRAME = 10;
const DRIVES = 6;
/** About 40 m. */
const SPACING_DEGREES = 4e-4;

/** Its fixes are in its own ENU frame, so that it can be played at any origin. */
function record(seed: number, duration: number): { rig: RigInput; frames: Buffer[] } {
  const rig: RigInput = {
    estimator: { cloneRate: 5 },
    sensors: { imu: { type: 'imu' }, gnss: { type: 'gnss', noise: [3, 3, 5] } },
  };
  const trajectory = (['car', 'rover', 'warehouse'] as const)[seed % 3];
  const simulation = simulate({ rig, trajectory, seed, duration, sensors: { imu: { rate: 25 }, gnss: { rate: 1 } } });
  const slots: Packet[][] = [];
  for (const { arrival, packet } of simulation.packets())
    (slots[Math.floor(arrival / FRAME_SECONDS + 1e-6)] ??= []).push(packet);
  return { rig: { ...rig, initialState: simulation.initialState() }, frames: slots.map((slot) => encodeFrame(slot)) };
}

/** Each has an origin of its own, on a grid. They drive in real time until the returned function is called. */
export async function driveRobots(server: Server, count: number, seconds: number): Promise<() => void> {
  const drives = Array.from({ length: DRIVES }, (_, seed) => record(seed, seconds));
  const side = Math.ceil(Math.sqrt(count));
  const robots: { send(frame: number): void; close(): void }[] = [];
  for (let i = 0; i < count; i++) {
    const { rig, frames } = drives[i % DRIVES];
    const origin = {
      lat: 37.72 + SPACING_DEGREES * Math.floor(i / side),
      lon: -122.47 + SPACING_DEGREES * (i % side),
      alt: 0,
    };
    await server.request('PUT', `/v1/sessions/amr-${i}`, { ...rig, origin });
    const socket = await server.socket(`/v1/sessions/amr-${i}/ingest`);
    robots.push({ send: (frame) => frames[frame] && socket.send(frames[frame]), close: () => socket.terminate() });
  }

  // A tenth of them at each tick, as robots do not send in step.
  const [start, tickMs] = [performance.now(), (1000 * FRAME_SECONDS) / TICKS_A_FRAME];
  let tick = 0;
  const timer = setInterval(() => {
    for (; tick * tickMs < performance.now() - start; tick++)
      for (let i = tick % TICKS_A_FRAME; i < count; i += TICKS_A_FRAME)
        robots[i].send(Math.floor(tick / TICKS_A_FRAME));
  }, tickMs);
  return () => {
    clearInterval(timer);
    for (const robot of robots) robot.close();
  };
}
