// A wheeled robot for the warm-up. It stands, and then drives a circle at a changing speed. The simulator is no use
// here: it shares the vector functions with the filter, and would leave their lists boxed (see math/unboxed.ts).
import type { RigInput } from '../../protocol/rig.js';
import type { Packet } from '../../protocol/sensors/index.js';

const GRAVITY = 9.81;
const [CIRCLE_RADIUS, WHEEL_RADIUS, BASELINE] = [4, 0.3, 1.5];
const [SAMPLES_A_FRAME, SAMPLES_A_FIX] = [4, 20];
const STANDING_SECONDS = 1.5;
/** The speed is MEAN_SPEED · (1 - cos(SURGE_RATE · time)), in m/s. */
const [MEAN_SPEED, SURGE_RATE] = [1.2, 0.6];

export interface WarmUpRobot {
  hasGnss: boolean;
  imuRate: number;
  frames: number;
}

export const rigOf = ({ hasGnss }: WarmUpRobot): RigInput => ({
  gravity: GRAVITY,
  sensors: {
    imu: { type: 'imu' },
    wheel: { type: 'wheel', radii: [WHEEL_RADIUS, WHEEL_RADIUS], baseline: BASELINE },
    ...(hasGnss && { gnss: { type: 'gnss' } }),
  },
  initialState: { t: 0, frame: 'enu', position: [0, 0, 0], orientation: [0, 0, 0, 1] },
});

function motionAt(t: number): { heading: number; speed: number; acceleration: number } {
  const phase = SURGE_RATE * Math.max(t - STANDING_SECONDS, 0);
  return {
    heading: (MEAN_SPEED * (phase - Math.sin(phase))) / SURGE_RATE / CIRCLE_RADIUS,
    speed: MEAN_SPEED * (1 - Math.cos(phase)),
    acceleration: MEAN_SPEED * SURGE_RATE * Math.sin(phase),
  };
}

/** Returns the packets of each frame. */
export function framesOf({ hasGnss, imuRate, frames }: WarmUpRobot): Packet[][] {
  let seed = 1;
  // Uniform noise from the Park-Miller generator.
  const noisy = (value: number, spread: number): number =>
    value + spread * ((seed = (seed * 16807) % (2 ** 31 - 1)) / 2 ** 30 - 1);

  return Array.from({ length: frames }, (_, frame) => {
    const packets: Packet[] = [];
    for (let sample = 0; sample < SAMPLES_A_FRAME; sample++) {
      const t = (frame * SAMPLES_A_FRAME + sample) / imuRate;
      const { heading, speed, acceleration } = motionAt(t);
      const turnRate = speed / CIRCLE_RADIUS;
      const wheel = (side: number): number => noisy((speed + (side * turnRate * BASELINE) / 2) / WHEEL_RADIUS, 0.02);
      packets.push({
        sensor: 'imu',
        t,
        gyro: [noisy(0, 0.01), noisy(0, 0.01), noisy(turnRate, 0.01)],
        accel: [noisy(acceleration, 0.1), noisy(speed * turnRate, 0.1), noisy(GRAVITY, 0.1)],
      });
      if (sample % 2 === 1) packets.push({ sensor: 'wheel', t, left: wheel(-1), right: wheel(1) });
      if (!hasGnss || (frame * SAMPLES_A_FRAME + sample) % SAMPLES_A_FIX > 0) continue;
      const [east, north] = [CIRCLE_RADIUS * Math.sin(heading), CIRCLE_RADIUS * (1 - Math.cos(heading))];
      packets.push({
        sensor: 'gnss',
        t,
        enu: [noisy(east, 0.1), noisy(north, 0.1), noisy(0, 0.1)],
        sigma: [0.1, 0.1, 0.2],
      });
    }
    return packets;
  });
}
