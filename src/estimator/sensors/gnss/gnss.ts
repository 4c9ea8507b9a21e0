import type { GnssConfig, GnssPacket } from '../../../protocol/sensors/gnss.js';
import type { Measurement } from '../../fusion/measurement.js';
import { insertByTime, type Stamped } from '../../time.js';
import type { SensorType } from '../sensor.js';
import { type Fix, fixOf } from './fix.js';
import { positionModel } from './model.js';

export const gnssType: SensorType<GnssConfig, GnssPacket, (Fix & Stamped)[]> = {
  sight: 'place',
  isPoint: true,
  createMemory: () => [],
  create: (port, queue, { anchor }) => ({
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

    fuse() {
      if (queue.length === 0) return;
      port.drain(queue, (fix, t) => {
        const measure = (): Measurement => positionModel(port.poseAt(t), fix.enu, fix.sigma);
        if (port.filter.standing.anchored) return port.fuse(measure);
        anchor.addKeyframe(port, fix, measure());
        return undefined;
      });
    },
  }),
};
