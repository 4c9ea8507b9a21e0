import { vec3 } from '../../../math/vec3.js';
import type { GnssConfig, GnssPacket } from '../../../protocol/sensors/gnss.js';
import type { Measurement } from '../../fusion/measurement.js';
import { worthOfPlace } from '../../rest/repeats.js';
import { extendTrace } from '../../rest/trace.js';
import { testifyByPlaces } from '../../rest/trace-witness.js';
import { insertByTime, type Stamped } from '../../time.js';
import type { SensorType } from '../sensor.js';
import { type Fix, fixOf } from './fix.js';
import { positionModel } from './model.js';
import { gnssWitness } from './witness.js';

export const gnssType: SensorType<GnssConfig, GnssPacket, (Fix & Stamped)[]> = {
  sight: 'place',
  witness: gnssWitness,
  isPoint: true,
  createMemory: () => [],
  create: (port, queue, { anchor, trace }) => ({
    get waiting() {
      return queue.length + anchor.keyframesOf(port.name);
    },

    forget() {
      queue.length = 0;
      anchor.forget(port.name);
    },

    accept(packet) {
      const fix = fixOf(packet, port.config, port.filter.session);
      if (fix) insertByTime(queue, { t: port.stampOf(packet), ...fix });
      else port.count('noFix');
    },

    testify: (since) => testifyByPlaces(trace, since, port.filter.trajectory.now),

    fuse() {
      if (queue.length === 0) return;
      port.drain(queue, (fix, t) => {
        extendTrace(trace, { t, value: fix.enu, variance: vec3(fix.sigma.map((sigma) => sigma ** 2)) });
        const measure = (): Measurement => positionModel(port.poseAt(t), fix.enu, fix.sigma);
        if (port.filter.standing.anchored) return port.fuse(measure, worthOfPlace(port.filter));
        anchor.addKeyframe(port, fix, measure());
        return undefined;
      });
    },
  }),
};
