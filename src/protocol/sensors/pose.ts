import { CholeskyDecomposition, Matrix } from 'ml-matrix';
import Type, { type Static } from 'typebox';
import { checker } from '../checker.js';
import {
  bounded,
  checkQuaternion,
  closed,
  FARTHEST,
  type Filled,
  numbers,
  quaternion,
  setting,
  vector,
} from '../fields.js';
import { childPath, InputError } from '../input-error.js';
import { checkWorldAxes, worldAxesField } from '../signed-names.js';
import { aidingFields, packetFields, type SensorProtocol } from './common.js';

export const PoseConfigSchema = closed({
  type: Type.Literal('pose'),
  ...aidingFields,
  worldAxes: worldAxesField(),
  noise: Type.Optional(
    closed(
      { position: setting(0.05, 'Metres.'), orientation: setting(0.02, 'Radians.') },
      { default: {}, description: 'Standard deviations of poses that bring no covariance.' },
    ),
  ),
});
export type PoseConfig = Filled<Static<typeof PoseConfigSchema>, 'worldAxes'>;

const PosePacketSchema = Type.Object({
  ...packetFields,
  position: vector('Of the sensor in the world frame, metres.', bounded(FARTHEST)),
  orientation: quaternion(),
  covariance: Type.Optional(
    numbers(
      36,
      "Row-major 6x6: position, then rotation about the world's axes. All zeros mean unknown.",
      bounded(FARTHEST ** 2),
    ),
  ),
});
export type PosePacket = Static<typeof PosePacketSchema>;

/** The packet's covariance, made symmetric, unless it is absent or all zeros. */
export function statedCovariance({ covariance }: PosePacket): number[] | undefined {
  if (!covariance?.some((value) => value !== 0)) return undefined;
  return covariance.map((value, k) => (value + covariance[(k % 6) * 6 + Math.floor(k / 6)]) / 2);
}

const checkShape = checker(PosePacketSchema, 'bad_packet');

function checkPacket(value: unknown, path = ''): PosePacket {
  const packet = checkShape(value, path);
  checkQuaternion(packet.orientation, childPath(path, 'orientation'), 'bad_packet');
  const covariance = statedCovariance(packet);
  if (covariance && !new CholeskyDecomposition(Matrix.from1DArray(6, 6, covariance)).isPositiveDefinite()) {
    const fix = 'Give every axis a variance above 0, a large one if it is not measured, or leave the covariance out.';
    throw new InputError('bad_packet', childPath(path, 'covariance'), 'is not positive definite', fix);
  }
  return packet;
}

export const poseProtocol: SensorProtocol<PoseConfig, PosePacket> = {
  config: PoseConfigSchema,
  complete: ({ worldAxes }, path) => checkWorldAxes(worldAxes, `${path}.worldAxes`),
  packets: { pose: PosePacketSchema },
  packetChecker: () => checkPacket,
};
