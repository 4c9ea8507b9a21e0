// GNSS in a survey. The filter runs without it, or its corrections would pass for motion. The pose graph takes the fixes.
import { RigContext } from '../../estimator/context/rig-context.js';
import type { Fix } from '../../estimator/fusion/position-model.js';
import { fixOf } from '../../estimator/sensors/gnss/fix.js';
import { gnssType } from '../../estimator/sensors/gnss/gnss.js';
import { traitsOf } from '../../estimator/sensors/index.js';
import { createMemory } from '../../estimator/snapshot/memory.js';
import { levelTransform } from '../../estimator/state/world.js';
import type { Geodetic } from '../../math/geodesy.js';
import { compose, fromRows, invert, type Transform, transformPoint } from '../../math/se3.js';
import { median } from '../../math/statistics.js';
import { addScaled, distance, scale, sub, type Vec3, ZERO } from '../../math/vec3.js';
import type { Rig } from '../../protocol/rig.js';
import type { GnssPacket } from '../../protocol/sensors/gnss.js';
import type { Packet } from '../../protocol/sensors/index.js';
import type { PoseGraph, PositionPrior } from '../graph/pose-graph.js';
import type { DriveLog } from './drive-log.js';

interface TimedFix extends Fix {
  time: number;
  antenna: Vec3;
}

/** A receiver's error lasts, so its fixes are taken this many seconds apart, and one for each keyframe. */
const SECONDS_BETWEEN = 2;
/** A fix further than this many seconds from a scan has no pose to go with. */
const LONGEST_GAP = 1;
/** The fixes place a drive on the Earth if they give its heading to this many radians. */
const LARGEST_HEADING_SIGMA = 0.1;
const REWEIGHTINGS = 10;

export class FixLog {
  readonly #context: RigContext;
  readonly #fixes: TimedFix[] = [];
  readonly #takenAt = new Map<string, number>();

  constructor(rig: Rig) {
    this.#context = new RigContext(createMemory(rig).context, traitsOf);
  }

  get origin(): Geodetic | undefined {
    return this.#context.enu?.origin;
  }

  get count(): number {
    return this.#fixes.length;
  }

  add(packet: Packet, drive: DriveLog): void {
    const config = this.#context.rig.sensors[packet.sensor];
    if (config.type !== 'gnss') return;
    const time = drive.timeOf(packet.t + config.timeOffset);
    if (Math.abs(time - (this.#takenAt.get(packet.sensor) ?? -Infinity)) < SECONDS_BETWEEN) return;
    const prepared = gnssType.prepare?.(packet as GnssPacket, config).packet ?? (packet as GnssPacket);
    const fix = fixOf(prepared, config, this.#context);
    if (!fix) return;
    this.#takenAt.set(packet.sensor, time);
    this.#fixes.push({ ...fix, time, antenna: fromRows(config.T_imu_sensor).p });
  }

  /** Each fix as the position of a point on the keyframe before it. */
  priors({ keyframes, scans }: DriveLog): PositionPrior[] {
    const [poseAt, priors] = [scans.walk(), new Map<number, PositionPrior>()];
    let [node, scan] = [0, 0];
    for (const { time, antenna, enu, sigma } of this.#fixes.toSorted((a, b) => a.time - b.time)) {
      while (node + 1 < keyframes.length && keyframes[node + 1].time <= time) node++;
      while (scan < scans.length && scans.timeAt(scan) < time) scan++;
      if (scan === 0 || scan === scans.length || scans.timeAt(scan) - scans.timeAt(scan - 1) > 2 * LONGEST_GAP)
        continue;
      const lever = transformPoint(compose(invert(keyframes[node].T_odometry_imu), poseAt(time)), antenna);
      if (sigma[0] < (priors.get(node)?.sigma[0] ?? Infinity)) priors.set(node, { node, lever, position: enu, sigma });
    }
    return [...priors.values()];
  }
}

/** The level transform that takes poses to their fixes, by a robust fit; undefined if the fixes do not show the heading. */
export function alignmentOf(poses: PoseGraph['poses'], priors: PositionPrior[]): Transform | undefined {
  const points = priors.map(({ node, lever }) => transformPoint(poses[node], lever));
  let weights = priors.map(({ sigma }) => sigma[0] ** -2);
  let [T_enu_world, information]: [Transform | undefined, number] = [undefined, 0];
  for (let round = 0; round < REWEIGHTINGS && priors.length > 2; round++) {
    const total = weights.reduce((sum, weight) => sum + weight);
    const centreOf = (all: Vec3[]): Vec3 =>
      scale(
        all.reduce((sum, each, k) => addScaled(sum, each, weights[k]), ZERO),
        1 / total,
      );
    const [from, to] = [centreOf(points), centreOf(priors.map(({ position }) => position))];
    let [cosine, sine] = [0, 0];
    information = 0;
    priors.forEach(({ position }, k) => {
      const [[x, y], [u, v]] = [sub(points[k], from), sub(position, to)];
      cosine += weights[k] * (x * u + y * v);
      sine += weights[k] * (x * v - y * u);
      information += (x * x + y * y) / priors[k].sigma[0] ** 2;
    });
    const T = (T_enu_world = levelTransform(Math.atan2(sine, cosine), from, to));
    const misses = priors.map(({ position }, k) => distance(transformPoint(T, points[k]), position));
    const usual = median(misses);
    weights = priors.map(({ sigma }, k) => 1 / (sigma[0] ** 2 + usual ** 2 + misses[k] ** 2));
  }
  return information > LARGEST_HEADING_SIGMA ** -2 ? T_enu_world : undefined;
}
