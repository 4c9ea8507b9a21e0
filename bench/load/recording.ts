// A robot's frames, encoded beforehand so that sending them costs little.
import { encodeFrame } from '#src/client/frame.js';
import type { RigInput } from '#src/protocol/rig.js';
import type { Packet } from '#src/protocol/sensors/index.js';
import { simulate } from '#src/simulator/index.js';
import { IMU_RATE, type Scenario } from './scenarios.js';

export interface TimedFrame {
  /** Seconds from the start. */
  due: number;
  bytes: Buffer;
  /** Whether it goes on the second socket. */
  heavy: boolean;
  /** The numbers of its IMU samples. */
  samples: number[];
}

export interface Recording {
  rig: RigInput;
  frames: TimedFrame[];
}

export const sampleAt = (t: number): number => Math.round(t * IMU_RATE);

export function record({ robot, period }: Pick<Scenario, 'robot' | 'period'>, duration: number): Recording {
  const simulation = simulate({ ...robot, trajectory: 'car', seed: 1, duration });
  const frames: TimedFrame[] = [];
  const slots = new Map<number, Packet[]>();
  for (const { arrival, packet } of simulation.packets()) {
    if (['camera', 'lidar'].includes(simulation.rig.sensors[packet.sensor].type)) {
      frames.push({ due: arrival, bytes: encodeFrame(packet), heavy: true, samples: [] });
    } else {
      const slot = Math.ceil(arrival / period - 1e-6);
      slots.set(slot, [...(slots.get(slot) ?? []), packet]);
    }
  }
  for (const [slot, packets] of slots) {
    const samples = packets.filter(({ sensor }) => sensor === 'imu').map(({ t }) => sampleAt(t));
    frames.push({ due: slot * period, bytes: encodeFrame(packets), heavy: false, samples });
  }
  return {
    rig: { ...robot.rig, initialState: simulation.initialState() },
    frames: frames.sort((a, b) => a.due - b.due),
  };
}
