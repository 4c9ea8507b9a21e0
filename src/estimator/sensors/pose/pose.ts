import { insertByTime } from '../../../math/time.js';
import { vec3 } from '../../../math/vec3.js';
import type { PoseConfig, PosePacket } from '../../../protocol/sensors/pose.js';
import { weightOfPosition } from '../../standstill/repeated-positions.js';
import { voteByPositions } from '../../standstill/trace-vote.js';
import { extendTrace } from '../../standstill/trace.js';
import type { SensorDefinition } from '../sensor.js';
import { poseEgoMotion } from './ego-motion.js';
import { covarianceOf, inUprightWorld, levelled, type MeasuredPose } from './measured-pose.js';
import { measuredPose, poseModel } from './model.js';
import { poseStart } from './start.js';

export const poseType: SensorDefinition<PoseConfig, PosePacket, MeasuredPose[]> = {
  traits: () => ({ observes: ['horizontalPosition', 'height', 'heading'] }),
  start: () => poseStart,
  egoMotion: poseEgoMotion,
  prepare: (packet, config) => ({ packet: inUprightWorld(packet, config) }),
  createMemory: () => [],
  create: (updater, queue, { alignment, trace }) => ({
    get waiting() {
      return queue.length;
    },

    forget() {
      queue.length = 0;
    },

    accept(packet) {
      insertByTime(queue, {
        t: updater.stampOf(packet),
        ...measuredPose(packet),
        covariance: covarianceOf(packet, updater.config),
      });
    },

    voteOnMotion: (since) => voteByPositions(trace, since, updater.filter.trajectory.now),

    fuse() {
      if (queue.length === 0) return;
      const { context, status } = updater.filter;
      updater.drain(queue, (queued, t) => {
        const isInEnu = context.globalFrame === 'enu' || status.frame === 'enu';
        if (isInEnu) alignment.levelAt(updater.name, queued.p);
        const measured = isInEnu ? levelled(queued, context) : queued;
        extendTrace(trace, { t, value: measured.p, variance: vec3([0, 7, 14].map((k) => measured.covariance[k])) });
        if (!status.isAligned) alignment.alignToPose(updater.name, updater.poseAt(t), measured);
        const outcome = updater.fuse(
          () => poseModel(updater.poseAt(t), measured, measured.covariance),
          weightOfPosition(updater.filter),
        );
        alignment.noteOutcome(updater.name, outcome);
        return outcome;
      });
    },
  }),
};
