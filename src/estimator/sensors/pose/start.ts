import { mulTransposed } from '../../../math/mat3.js';
import { compose, invert } from '../../../math/se3.js';
import { log } from '../../../math/so3.js';
import { addScaled, lerp, sub, vec3, ZERO } from '../../../math/vec3.js';
import type { PoseConfig, PosePacket } from '../../../protocol/sensors/pose.js';
import { mountOf } from '../../fusion/calibration.js';
import {
  type ConsensusRule,
  findConsensus,
  outliersOf,
  type Sample,
  shareAt,
  sigmasOffLine,
} from '../../init/consensus.js';
import { firstStart, type StartMethod } from '../../init/start-method.js';
import { coveredPackets, initialSigma, type Start, type StartData } from '../../init/start.js';
import { covarianceOf, levelled, type MeasuredPose } from './measured-pose.js';
import { measuredPose } from './model.js';

/** With this many poses in hand, other starts wait for the consensus of the poses. */
const FEWEST_POSES = 2;
const GUESS_SIGMA = { tilt: 0.2, yaw: 0.2, position: 10, velocity: 10 };
/** Where the variances of the position and of the rotation lie in a pose's covariance. */
const DIAGONAL = { position: [0, 7, 14], rotation: [21, 28, 35] };

const STEADY_MOTION: ConsensusRule<MeasuredPose> = {
  seconds: 0.1,
  missOf(first, pose, end) {
    const share = shareAt(first, pose, end);
    const offsets = {
      position: sub(pose.p, lerp(first.p, end.p, share)),
      rotation: addScaled(log(mulTransposed(pose.R, first.R)), log(mulTransposed(end.R, first.R)), -share),
    };
    const misses = (['position', 'rotation'] as const).map((part) => {
      const sampleOf = ({ t, covariance }: MeasuredPose): Sample => ({
        t,
        sigma: vec3(DIAGONAL[part].map((k) => Math.sqrt(covariance[k]))),
      });
      return sigmasOffLine(offsets[part], sampleOf(first), sampleOf(pose), sampleOf(end));
    });
    return Math.max(...misses);
  },
};

function startFromPoses(data: StartData, [name, config]: [string, PoseConfig]): Start | undefined {
  const { context, calibrations } = data;
  const poses = coveredPackets<PosePacket>(data, name).map(({ t, packet }) => ({
    t,
    packet,
    ...measuredPose(packet),
    covariance: covarianceOf(packet, config),
  }));
  const inliers = poses.length >= FEWEST_POSES ? findConsensus(poses, STEADY_MOTION, data) : undefined;
  if (!inliers) return undefined;
  const [first] = inliers;
  const frame = context.globalFrame;
  if (frame === 'enu') context.level.moveTo(first.p);
  const estimate = {
    ...compose(frame === 'enu' ? levelled(first, context) : first, invert(mountOf(calibrations[name]))),
    v: ZERO,
    gyroBias: ZERO,
    accelBias: ZERO,
    sigma: initialSigma(context, GUESS_SIGMA),
  };
  const outliers = outliersOf(poses, inliers);
  return { t: first.t, estimates: [estimate], how: `from ${name}`, frame, isAligned: true, outliers };
}

export const poseStart: StartMethod<PoseConfig> = {
  rank: 0,
  // Poses give the global frame, which no other start does as well.
  exclusiveSeconds: Infinity,
  propose(data, sensors) {
    if (sensors.every(([name]) => coveredPackets(data, name).length < FEWEST_POSES)) return undefined;
    return { rulesOutStaticStart: true, start: () => firstStart(sensors, (sensor) => startFromPoses(data, sensor)) };
  },
};
