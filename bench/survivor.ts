// A robot whose poses, as subscribers heard them through faults, are compared with those of an uninterrupted run.
import { setTimeout as sleep } from 'node:timers/promises';
import { MinsClient, type Robot } from '#src/client/index.js';
import { Estimator, type Packet, type RigInput } from '#src/estimator/index.js';
import { distance, lerp, type Vec3 } from '#src/math/vec3.js';
import type { Track } from '#src/protocol/history.js';
import { simulate } from '#src/simulator/index.js';
import { equip, type Kind } from './robots.js';

export interface Outcome {
  /** Poses of the uninterrupted run. */
  poses: number;
  /** Of those: never sent, and ever sent with another bit. */
  missing: number;
  different: number;
  /** Heard more than once, as are those that came after a checkpoint. */
  repeated: number;
  /** Rows of its history that are no later than the row before. */
  doubledRows: number;
  /** Poses that its history lacks, or has further off than its tolerance. */
  forgotten: number;
}

export const lossesOf = ({ missing, different, doubledRows, forgotten }: Outcome): number =>
  missing + different + doubledRows + forgotten;

/** History rounds its stamps by less than these seconds. */
const ROUNDING = 1e-5;

/** @param positions by stamp, in order */
function countForgotten({ poses, segments, tolerance }: Track, positions: [number, Vec3][]): number {
  const starts = new Set(segments.map(({ start }) => start));
  let next = 0;
  return positions.filter(([t, position]) => {
    while (next < poses.length && poses[next].t < t - ROUNDING) next++;
    if (next === poses.length) return true;
    const after = poses[next];
    if (after.t <= t + ROUNDING) return distance(after.position, position) > tolerance.metres;
    if (starts.has(next)) return true;
    const before = poses[next - 1];
    const kept = lerp(before.position, after.position, (t - before.t) / (after.t - before.t));
    return distance(kept, position) > tolerance.metres;
  }).length;
}

const FRAME_PACKETS = 10;

export class Survivor {
  readonly id: string;
  readonly rig: RigInput;
  readonly #source: Iterator<{ packet: Packet }>;
  readonly #sent: Packet[] = [];
  /** As JSON, which keeps every bit of a float. */
  readonly #heard: [t: number, pose: string][] = [];
  #track: Track | undefined;

  constructor(id: string, kinds: Kind[], duration: number) {
    const { sensors, behaviour } = equip({ kinds, tracks: 40, columns: 90 });
    const wheel = { ...sensors.wheel, calibrate: ['intrinsics', 'timeOffset'] };
    const rig = { sensors: { ...sensors, wheel } as typeof sensors };
    [this.id, this.rig] = [id, rig];
    const simulation = simulate({ rig, trajectory: 'rover', rest: 2, duration, sensors: behaviour });
    this.#source = simulation.packets()[Symbol.iterator]();
  }

  /** Stamps of the newest packet that was sent, and of the last pose that was heard. */
  get progress(): { sent: number; heard: number } {
    return { sent: this.#sent.at(-1)?.t ?? -Infinity, heard: this.#heard.at(-1)?.[0] ?? -Infinity };
  }

  hear(pose: { t: number }): void {
    this.#heard.push([pose.t, JSON.stringify(pose)]);
  }

  async drive(robot: Robot, milliseconds: number, pauseMs = 5): Promise<void> {
    for (const end = performance.now() + milliseconds; performance.now() < end; await sleep(pauseMs)) {
      const next = (): Packet => (this.#source.next().value as { packet: Packet }).packet;
      const frame = Array.from({ length: FRAME_PACKETS }, next);
      this.#sent.push(...frame);
      await robot.send(frame);
    }
  }

  /** After the robot has been closed, and before its server stops. */
  async readHistory(port: number): Promise<void> {
    this.#track = await new MinsClient(`127.0.0.1:${port}`).getTrack(this.id, { maxPoints: 200_000 });
  }

  /** After `readHistory`, and once the subscribers have heard all. */
  outcome(): Outcome {
    const track = this.#track;
    if (!track) throw new Error('the history has not been read');
    const positions: [number, Vec3][] = [];
    const expected = new Map<number, string>();
    const estimator: Estimator = new Estimator(this.rig, {
      onPose: (t) => {
        const pose = estimator.pose();
        expected.set(t, JSON.stringify({ type: 'pose', session: this.id, ...pose }));
        if (pose) positions.push([t, pose.position]);
      },
    });
    for (const packet of this.#sent) estimator.push(packet);
    estimator.flush();
    const stamps = new Set(this.#heard.map(([t]) => t));
    return {
      poses: expected.size,
      missing: [...expected.keys()].filter((t) => !stamps.has(t)).length,
      different: this.#heard.filter(([t, pose]) => expected.get(t) !== pose).length,
      repeated: this.#heard.length - stamps.size,
      doubledRows: track.poses.filter(({ t }, k) => k > 0 && t <= track.poses[k - 1].t).length,
      forgotten: countForgotten(track, positions),
    };
  }
}
