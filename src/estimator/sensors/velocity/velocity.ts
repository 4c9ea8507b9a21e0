import { yawRotation } from '../../../math/so3.js';
import { normalize, vec3, ZERO } from '../../../math/vec3.js';
import type { VelocityConfig, VelocityPacket } from '../../../protocol/sensors/velocity.js';
import type { FrameAlignment } from '../../alignment/frame-alignment.js';
import type { Outcome } from '../../context/packet-counts.js';
import type { RigContext } from '../../context/rig-context.js';
import { isDiscredited, isExcluded } from '../../fusion/faults/sources.js';
import type { Measurement, SensorPose } from '../../fusion/measurement.js';
import { isOriented } from '../../fusion/published-frame.js';
import type { Updater } from '../../fusion/updater.js';
import { speedSample } from '../../standstill/speed-sample.js';
import { voteBySpeeds } from '../../standstill/trace-vote.js';
import { extendTrace } from '../../standstill/trace.js';
import { part, totalVariance } from '../../state/covariance.js';
import { partOf } from '../../state/state.js';
import { eastYawOf } from '../north.js';
import { createReadingQueue, queueing, type Reading, type ReadingQueue } from '../reading-queue.js';
import { scaleIntrinsics } from '../scale.js';
import type { SensorDefinition } from '../sensor.js';
import { velocityEgoMotion } from './ego-motion.js';
import { velocityModel } from './model.js';
import { hasHorizontal, readingOf, zeroFilled } from './reading.js';
import { VELOCITY_STARTS } from './start.js';

/** The least determinant of the horizontal part of the measured axes: that of two axes, one of them tilted by 70 degrees. */
const LEAST_SPAN = 0.1;
/** Two speeds differ, and a speed differs from 0, beyond this many sigmas. */
const SIGMAS = 4;
/** A new filter's velocity is unsure for this many seconds, until a standstill has had time to show. */
const SETTLING_SECONDS = 1.5;

/** Whether the rows measure both horizontal directions, or one of them on a robot that cannot slide. */
function coversGround({ rows }: Measurement, context: RigContext): boolean {
  let [xx, xy, yy] = [0, 0, 0];
  for (const [x, y] of rows.map(({ byVelocity = ZERO }) => normalize(byVelocity)))
    [xx, xy, yy] = [xx + x * x, xy + x * y, yy + y * y];
  if (xx * yy - xy * xy > LEAST_SPAN) return true;
  return (
    xx + yy > 1 / 2 && context.aiding.some(([name, { enabled }]) => enabled && context.traitsOf(name).isRollingFrame)
  );
}

/**
 * Asks for yaw hypotheses once a reading in the world has something to give: a direction, or a bound on a velocity that
 * drifts. Its speed must fit the filter's, since nothing else can check it before the heading is known.
 */
function askForHeading(updater: Updater, alignment: FrameAlignment, reading: Reading, pose: SensorPose): Outcome {
  const { filter, name } = updater;
  const { covariance, imu } = filter.trajectory.state;
  const [[east, north], [x, y]] = [zeroFilled(reading), pose.velocity];
  const speed = Math.hypot(east, north) * updater.calibration.intrinsics.values[0];
  const sigma = Math.sqrt(Math.max(reading.variances[0], reading.variances[1]));
  const ownSigma = Math.sqrt(totalVariance(covariance, part(partOf(imu, 'velocity'), 0, 2)));
  const fits = Math.abs(speed - Math.hypot(x, y)) < SIGMAS * Math.hypot(sigma, ownSigma);
  const drift = filter.trajectory.now > SETTLING_SECONDS ? ownSigma : 0;
  const isUseful = !filter.status.atRest && Math.max(speed, drift) > SIGMAS * sigma;
  if (fits && isUseful && !isExcluded(filter, name) && !isDiscredited(filter, name))
    alignment.requestSplit(name, Math.atan2(x * north - y * east, x * east + y * north));
  updater.noteKept();
  return 'unaligned';
}

export const velocityType: SensorDefinition<VelocityConfig, VelocityPacket, ReadingQueue> = {
  traits({ frame, axes }) {
    // Like a constraint, a climb alone holds under too many errors to vouch for the filter.
    if (axes.every((axis) => axis === 'z')) return { observes: ['constraint'] };
    return { observes: frame === 'world' ? ['velocity', 'heading'] : ['velocity'] };
  },
  start: ({ frame }) => VELOCITY_STARTS[frame],
  advice: { unusable: 'Check that it sends a velocity on the axes that the rig lists.' },
  egoMotion: velocityEgoMotion,
  mountPart: ({ frame }) => (frame === 'world' ? 'translation' : undefined),
  intrinsics: scaleIntrinsics(),
  isScalable: true,
  createMemory: createReadingQueue,
  create(updater, queue, { alignment, trace }) {
    const { filter } = updater;
    const use = (reading: Reading, t: number): Outcome => {
      const isInWorld = updater.config.frame === 'world';
      const [factor] = updater.calibration.intrinsics.values;
      const axes = isInWorld ? yawRotation(eastYawOf(filter)) : undefined;
      const pose = updater.poseAt(t);
      const measurement = velocityModel(pose, reading, factor, axes);
      if (coversGround(measurement, filter.context))
        extendTrace(trace, speedSample(t, vec3(zeroFilled(reading)), vec3(reading.variances), updater.noiseScale));
      else measurement.isPartial = true;
      const needsHeading = isInWorld && !isOriented(filter) && hasHorizontal(reading);
      return needsHeading ? askForHeading(updater, alignment, reading, pose) : updater.fuse(() => measurement);
    };
    const read = (packet: VelocityPacket): ReturnType<typeof readingOf> => readingOf(packet, updater.config);
    return Object.assign(queueing(updater, queue, { read, use, isAveraged: true }), {
      voteOnMotion: (since: number) => voteBySpeeds(trace, since, filter.trajectory.now),
    });
  },
};
