import type { Transform } from '../../../math/se3.js';
import { fromQuaternion } from '../../../math/so3.js';
import { vec3 } from '../../../math/vec3.js';
import { type PoseConfig, type PosePacket, statedCovariance } from '../../../protocol/sensors/pose.js';
import { worthOfPlace } from '../../rest/repeats.js';
import { extendTrace } from '../../rest/trace.js';
import { testifyByPlaces } from '../../rest/trace-witness.js';
import { insertByTime, type Stamped } from '../../time.js';
import type { SensorType } from '../sensor.js';
import { poseModel } from './model.js';
import { poseWitness } from './witness.js';

interface MeasuredPose extends Transform, Stamped {
  covariance: number[];
}

export const transformOf = ({ orientation, position }: PosePacket): Transform => ({
  R: fromQuaternion(orientation),
  p: vec3(position),
});

const rigCovariance = ({ noise }: PoseConfig): number[] =>
  Array.from({ length: 36 }, (_, k) => (k % 7 !== 0 ? 0 : (k < 18 ? noise.position : noise.orientation) ** 2));

/** Metres and radians. No tracker is better, whatever it says. */
const SMALLEST_SIGMA = { position: 1e-4, orientation: 1e-4 };

/** The floor is added, not applied to each variance, so that it holds along every direction. */
const withFloor = (covariance: number[]): number[] =>
  covariance.map((value, k) =>
    k % 7 !== 0 ? value : value + (k < 18 ? SMALLEST_SIGMA.position : SMALLEST_SIGMA.orientation) ** 2,
  );

export const poseType: SensorType<PoseConfig, PosePacket, MeasuredPose[]> = {
  sight: 'place',
  witness: poseWitness,
  createMemory: () => [],
  create: (port, queue, { anchor, trace }) => ({
    get waiting() {
      return queue.length;
    },

    forget() {
      queue.length = 0;
    },

    accept(packet) {
      insertByTime(queue, {
        t: port.stampOf(packet),
        ...transformOf(packet),
        covariance: withFloor(statedCovariance(packet) ?? rigCovariance(port.config)),
      });
    },

    testify: (since) => testifyByPlaces(trace, since, port.filter.trajectory.now),

    fuse() {
      if (queue.length === 0) return;
      port.drain(queue, (measured, t) => {
        extendTrace(trace, { t, value: measured.p, variance: vec3([0, 7, 14].map((k) => measured.covariance[k])) });
        if (!port.filter.standing.anchored) anchor.alignToPose(port.name, port.poseAt(t), measured);
        return port.fuse(() => poseModel(port.poseAt(t), measured, measured.covariance), worthOfPlace(port.filter));
      });
    },
  }),
};
