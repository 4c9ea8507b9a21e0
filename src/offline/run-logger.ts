import { basename, resolve } from 'node:path';
import { groupsIn } from '../estimator/fusion/calibration.js';
import type { Estimator } from '../estimator/index.js';
import { type LogMessage, RUN_LOG_VERSION } from '../evaluation/run-log.js';
import { Decimator } from '../math/decimator.js';
import { type EstimatorEvent, isMilestone, type Pose } from '../protocol/messages.js';
import type { Rig } from '../protocol/rig.js';
import type { Packet } from '../protocol/sensors/index.js';
import { placeOf } from '../recordings/exports/place.js';
import { poseCovarianceOf } from '../recordings/exports/track.js';
import type { PoseTrack } from './pose-track.js';
import { Stopwatch } from './stopwatch.js';

/** The rates at which poses and calibrations are logged, in Hz of robot time. */
const POSE_RATE = 20;
const CALIBRATION_RATE = 1;

/** Collects the messages of a run log, the format that the evaluation reads. */
export class RunLogger {
  readonly messages: LogMessage[];
  readonly #session: string;
  readonly #calibrates: boolean;
  readonly #poses = new Decimator(POSE_RATE);
  readonly #calibrations = new Decimator(CALIBRATION_RATE);
  readonly #stopwatch = new Stopwatch();
  /** The newest pose, if the rate limit has kept it out of the log. */
  #unlogged?: Pose;
  #calibrationDue?: number;
  #poseCount = 0;
  /** For each pose in the log, its index among all poses of the run. */
  readonly #poseIndices: number[] = [];

  constructor(recording: string, rig: Rig) {
    const session = (this.#session = basename(resolve(recording)));
    this.#calibrates =
      rig.estimator.autoCalibrate || Object.values(rig.sensors).some(({ calibrate }) => calibrate.length > 0);
    this.messages = [
      { type: 'run', session, version: RUN_LOG_VERSION, hasInitialState: rig.initialState !== undefined },
    ];
  }

  push(estimator: Estimator, packet: Packet): void {
    this.#stopwatch.time(packet.sensor, () => estimator.push(packet));
    this.#logCalibration(estimator);
  }

  addPose(pose: Pose): void {
    this.#unlogged = pose;
    this.#poseCount++;
    if (this.#poses.picks(pose.t)) this.#logPose();
    if (this.#calibrations.picks(pose.t)) this.#calibrationDue = pose.t;
  }

  addEvent(event: EstimatorEvent): void {
    // A milestone such as an alignment may change the frame, so the last pose of the old frame is logged first.
    if (isMilestone(event)) this.#logPose();
    this.messages.push({ type: 'event', session: this.#session, ...event });
  }

  /** Adds the last pose and calibration, the health and the timings. `start` is the input's first stamp. */
  finish(estimator: Estimator, start: number): void {
    const [session, health] = [this.#session, estimator.health()];
    this.#logPose();
    this.#calibrationDue = estimator.pose()?.t;
    this.#logCalibration(estimator);
    const timing = this.#stopwatch.report(health.t === null ? 0 : Math.max(health.t - start, 0));
    this.messages.push({ type: 'health', session, ...health }, { type: 'timing', session, ...timing });
  }

  /** Takes the logged poses from a track that has been smoothed, and is therefore in one frame across each alignment. */
  replacePoses(track: PoseTrack): void {
    let logged = 0;
    for (const message of this.messages) {
      if (message.type === 'event' && message.code === 'aligned') delete message.T_new_old;
      if (message.type !== 'pose') continue;
      const pose = track.poseAt(this.#poseIndices[logged++]);
      const { position, orientation, velocity, frame } = pose;
      const covariance = poseCovarianceOf(pose);
      Object.assign(message, { position, orientation, velocity, frame, covariance, geodetic: placeOf(pose) });
    }
  }

  *lines(): Generator<string> {
    for (const message of this.messages) yield JSON.stringify(message);
  }

  #logPose(): void {
    if (!this.#unlogged) return;
    this.messages.push({ type: 'pose', session: this.#session, ...this.#unlogged });
    this.#poseIndices.push(this.#poseCount - 1);
    this.#unlogged = undefined;
  }

  #logCalibration(estimator: Estimator): void {
    const t = this.#calibrationDue;
    this.#calibrationDue = undefined;
    if (t === undefined || !this.#calibrates) return;
    const sensors = Object.entries(estimator.calibration().sensors).filter(([, each]) =>
      groupsIn(each).some(([, { estimated }]) => estimated),
    );
    if (sensors.length > 0)
      this.messages.push({ type: 'calibration', session: this.#session, t, sensors: Object.fromEntries(sensors) });
  }
}
