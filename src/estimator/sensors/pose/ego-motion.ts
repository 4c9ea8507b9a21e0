import { mul, transposedMul } from '../../../math/mat3.js';
import type { Transform } from '../../../math/se3.js';
import { log, partialTurn } from '../../../math/so3.js';
import type { Stamped } from '../../../math/time.js';
import type { PoseConfig, PosePacket } from '../../../protocol/sensors/pose.js';
import { type EgoMotionSource, INCREMENT_SECONDS, incrementBetween } from '../ego-motion.js';
import { measuredPose } from './model.js';
import { type RestartWatch, watchRestarts } from './restart.js';

export const poseEgoMotion: EgoMotionSource<PoseConfig, PosePacket, Transform & Stamped, RestartWatch> = {
  watch: watchRestarts,
  rigKeys: ['worldAxes'],
  observe(history, packet, { noise }) {
    const { t, covariance } = packet;
    const { previous } = history;
    // An increment of twice the usual length halves the noise of the velocity.
    if (previous && t - previous.t < 2 * INCREMENT_SECONDS) return undefined;
    history.previous = { t, ...measuredPose(packet) };
    const sigmaOf = (at: number, otherwise: number): number => 2 * Math.sqrt(covariance?.[at] || otherwise ** 2);
    const sigma = { position: sigmaOf(0, noise.position), orientation: sigmaOf(35, noise.orientation) };
    if (!previous) return undefined;
    const attitude = mul(previous.R, partialTurn(log(transposedMul(previous.R, history.previous.R)), 0.5));
    return { ...incrementBetween(previous, history.previous, sigma), attitude };
  },
};
