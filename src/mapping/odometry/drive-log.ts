// Collects a run of the filter as one unbroken path: its scans' poses, keyframes among them, and `odom` between them.
import type { EstimatorEvent, Pose, ScanReport } from '../../estimator/index.js';
import { levelTransform } from '../../estimator/state/world.js';
import { mulTransposed } from '../../math/mat3.js';
import { transformPoints } from '../../math/points.js';
import {
  compose,
  fromRows,
  IDENTITY_TRANSFORM,
  invert,
  type Transform,
  transformOf,
  turnCovariance,
} from '../../math/se3.js';
import { log, yawOf } from '../../math/so3.js';
import { distance, norm, type Vec3 } from '../../math/vec3.js';
import type { PlacedScan } from '../survey.js';
import { PosePath } from './pose-path.js';

export interface Keyframe extends Omit<PlacedScan, 'T_world_imu'> {
  sensor: string;
  /** Seconds on a clock that never goes back, though the stamps may. */
  time: number;
  /** By odometry alone. */
  T_odometry_imu: Transform;
  noise: number;
  /** Metres travelled so far, and the resets so far. */
  metres: number;
  part: number;
  /** The 6x6 covariance of the motion since the keyframe before, in the odometry's axes. */
  covariance: number[];
}

/** A sensor's next keyframe is due after these metres or radians. */
const SPACING = { planar: { metres: 0.3, radians: 0.25 }, spatial: { metres: 1, radians: 0.4 } };

const noCovariance = (): number[] => new Array<number>(36).fill(0);

export class DriveLog {
  readonly keyframes: Keyframe[] = [];
  /** The IMU's pose at each scan, and the body's `odom` at each sample. */
  readonly scans = new PosePath();
  readonly odom = new PosePath();
  /** Takes the odometry into the frame that the filter had when its first part ended. */
  T_world_odometry = IDENTITY_TRANSFORM;
  /** What makes the filter's present frame and clock continue the earlier ones. */
  #T_odometry_world = IDENTITY_TRANSFORM;
  #shift = 0;
  #part = 0;
  #isCut = false;
  #metres = 0;
  #covariance = noCovariance();
  readonly #newest = new Map<string, Keyframe>();

  /** A stamp on the clock that never goes back. */
  timeOf(t: number): number {
    return t + this.#shift;
  }

  addEvent({ t, code, T_new_old, jump }: EstimatorEvent): void {
    if (code === 'reset' && this.scans.length > 0) this.#isCut = true;
    if (code === 'recovered' && jump)
      for (let k = 0; k < 6; k++) this.#covariance[7 * k] += (k < 3 ? jump.radians : jump.metres) ** 2;
    if (code === 'started') this.#keepTimeRising(t);
    if (code !== 'aligned' || !T_new_old) return;
    this.#T_odometry_world = compose(this.#T_odometry_world, invert(fromRows(T_new_old)));
    if (this.#part === 0 && !this.#isCut) this.T_world_odometry = invert(this.#T_odometry_world);
  }

  addPose({ t, odom }: Pose): void {
    this.#keepTimeRising(t);
    this.odom.add({ time: this.timeOf(t), part: this.#part + Number(this.#isCut), pose: transformOf(odom) }, t);
  }

  addScan(scan: ScanReport): void {
    const { scans } = this;
    const before = scans.length > 0 ? scans.at(scans.length - 1) : undefined;
    const time = this.timeOf(scan.t);
    // Two scanners may stamp alike, or come out of order. Such a scan may be a keyframe, but is no step of the path.
    const isBehind = before !== undefined && time <= before.time;
    if (before && this.#isCut) {
      // Nothing says where the robot went meanwhile, so it goes on from where it was until a loop says more.
      const { R, p } = scan.T_world_imu;
      this.#T_odometry_world = levelTransform(yawOf(mulTransposed(before.pose.R, R)), p, before.pose.p);
      this.#part++;
      this.#isCut = false;
    } else if (before && !isBehind) {
      const step = turnCovariance([...scan.covarianceSince(before.time - this.#shift)], this.#T_odometry_world.R);
      this.#covariance = this.#covariance.map((value, k) => value + step[k]);
    }
    const pose = compose(this.#T_odometry_world, scan.T_world_imu);
    if (!isBehind) this.#metres += distance(pose.p, (before?.pose ?? pose).p);
    if (!isBehind) scans.add({ time, part: this.#part, pose }, scan.t);
    if (this.#isKeyframeDue(scan, pose)) this.#addKeyframe(scan, time, pose);
  }

  #keepTimeRising(t: number): void {
    const last = this.odom.length > 0 ? this.odom.timeAt(this.odom.length - 1) : -Infinity;
    if (this.timeOf(t) < last) this.#shift = last - t + 1;
  }

  #isKeyframeDue({ sensor, isPlanar }: ScanReport, { R, p }: Transform): boolean {
    const newest = this.#newest.get(sensor);
    if (newest?.part !== this.#part) return true;
    const { metres, radians } = SPACING[isPlanar ? 'planar' : 'spatial'];
    return (
      distance(newest.T_odometry_imu.p, p) >= metres || norm(log(mulTransposed(newest.T_odometry_imu.R, R))) >= radians
    );
  }

  #addKeyframe(
    { sensor, t, points, T_imu_sensor, noise, isPlanar }: ScanReport,
    time: number,
    T_odometry_imu: Transform,
  ): void {
    const origin: Vec3 = T_imu_sensor.p;
    const scan = { sensor, t, time, origin, points: transformPoints(T_imu_sensor, points), noise, isPlanar };
    const keyframe = { ...scan, T_odometry_imu, metres: this.#metres, part: this.#part, covariance: this.#covariance };
    this.keyframes.push(keyframe);
    this.#newest.set(sensor, keyframe);
    this.#covariance = noCovariance();
  }
}
