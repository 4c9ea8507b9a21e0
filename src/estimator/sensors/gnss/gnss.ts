import { insertByTime, type Stamped } from '../../../math/time.js';
import { type GnssConfig, type GnssPacket, withoutStatus } from '../../../protocol/sensors/gnss.js';
import type { Measurement } from '../../fusion/measurement.js';
import { type Fix, levelled, positionModel } from '../../fusion/position-model.js';
import { weightOfPosition } from '../../standstill/repeated-positions.js';
import { voteByPositions } from '../../standstill/trace-vote.js';
import { extendTrace, fixSample } from '../../standstill/trace.js';
import type { SensorDefinition } from '../sensor.js';
import { gnssEgoMotion } from './ego-motion.js';
import { fixOf, hasNoHeight } from './fix.js';
import { gnssStart } from './start.js';
import { followWander, withWander } from './wander.js';

export const gnssType: SensorDefinition<GnssConfig, GnssPacket, (Fix & Stamped)[]> = {
  traits: () => ({ observes: ['horizontalPosition', 'height'], globalFrame: 'enu' }),
  start: () => gnssStart,
  advice: {
    sigmaKey: 'sigmaScale',
    withoutHeight: { useHeight: false },
    forHeading: 'GNSS fixes from some metres of travel, to find the heading.',
    dropped: {
      noFix: (sensor, duration) => ({
        code: 'no_fix',
        message: `${sensor} has had no fix ${duration}.`,
        fix: 'Check its antenna and its view of the sky, and that its driver sets the status of a fix.',
      }),
    },
  },
  egoMotion: gnssEgoMotion,
  mountPart: () => 'translation',
  prepare: (packet, { useStatus = true }) => ({ packet: useStatus ? packet : withoutStatus(packet) }),
  isPartial: hasNoHeight,
  createMemory: () => [],
  create: (updater, queue, { alignment, trace }) => ({
    get waiting() {
      return queue.length + alignment.keyframesOf(updater.name);
    },

    forget() {
      queue.length = 0;
      alignment.forget(updater.name);
    },

    accept(packet) {
      if (updater.filter.context.isMapUnanchored) return updater.count('unaligned');
      const fix = fixOf(packet, updater.config, updater.filter.context);
      if (fix) insertByTime(queue, { t: updater.stampOf(packet), ...fix });
      else updater.count('noFix');
    },

    voteOnMotion: (since) => voteByPositions(trace, since, updater.filter.trajectory.now),

    fuse() {
      if (queue.length === 0) return;
      updater.drain(queue, (queued, t) => {
        alignment.levelAt(updater.name, queued.enu);
        const fix = levelled(queued, updater.filter.context.level);
        const sample = fixSample(t, fix);
        if (updater.filter.status.isAligned) extendTrace(trace, sample);
        const measure = (): Measurement => positionModel(updater.poseAt(t), fix.enu, fix.sigma);
        if (updater.filter.status.isAligned) {
          followWander(updater, measure());
          return updater.fuse(() => withWander(updater, measure()), weightOfPosition(updater.filter));
        }
        // An outlier in the trace would end a standstill.
        if (alignment.addKeyframe(updater, fix, measure())) extendTrace(trace, sample);
        return undefined;
      });
    },
  }),
};
