import { apply, mul, mulTransposed } from '../../math/mat3.js';
import { compose, fromRows, IDENTITY_TRANSFORM, invert, type Transform } from '../../math/se3.js';
import { fromQuaternion, yawOf, yawRotation } from '../../math/so3.js';
import { type Vec3, vec3 } from '../../math/vec3.js';
import type { GivenState } from '../../protocol/changes.js';
import type { Frame } from '../../protocol/fields.js';
import type { Packet } from '../../protocol/sensors/index.js';
import type { RigContext } from '../context/rig-context.js';
import type { Calibration } from '../fusion/calibration.js';
import { type ImuReading, imuStep } from '../state/propagate.js';
import type { Navigation, NavigationSigma } from '../state/state.js';
import { extendPath, type InertialPath, startPath } from '../trajectory/inertial-path.js';

/** A filter's first state. The filter runs again over the data that the state was fitted to, so the sigmas are wide. */
export interface InitialEstimate extends Navigation {
  sigma: NavigationSigma;
  /** The log of its prior probability among the estimates of the same start. */
  logPrior?: number;
}

export interface Start {
  /** The time of the estimates, on the IMU's clock. */
  t: number;
  /** One estimate, or one for each yaw hypothesis. */
  estimates: InitialEstimate[];
  /** How the start was found, for the user, such as "at rest". */
  how: string;
  frame: Frame;
  /** Whether the estimates are in the global frame, in which positions are measured. */
  isAligned: boolean;
  /** The estimates are not aligned, but their axes are the global frame's. */
  isTurned?: boolean;
  atRest?: boolean;
  /** For one estimate of a parked robot whose heading is unknown: the point, in the IMU's frame, whose place is known. */
  pivot?: Vec3;
  /** Packets that disagree with those that the start was fitted to. The filter is not given them. */
  outliers?: Packet[];
}

/** Moves a start in a local frame, whose origin is arbitrary, to the given position and heading. */
export function placeStart(start: Start, { R, p }: Transform): Start {
  if (start.isAligned) return start;
  const estimates = start.estimates.map((estimate) => {
    if (start.isTurned) return { ...estimate, p };
    const yaw = yawRotation(yawOf(mulTransposed(R, estimate.R)));
    return { ...estimate, R: mul(yaw, estimate.R), p, v: apply(yaw, estimate.v) };
  });
  return { ...start, estimates };
}

/** What has arrived while there is no filter. */
export interface StartData {
  context: RigContext;
  calibrations: Record<string, Calibration>;
  /** The IMU's samples of the last few seconds, in order. */
  readings: ImuReading[];
  /** By aiding sensor: its packets, sorted. */
  packets: Record<string, Packet[]>;
}

/** A sensor's packets that lie within the IMU's samples, with their times on the IMU's clock. */
export function coveredPackets<SensorPacket extends Packet>(
  { packets, readings, calibrations }: StartData,
  sensor: string,
): { t: number; packet: SensorPacket }[] {
  const [offset] = calibrations[sensor].timeOffset.values;
  return packets[sensor]
    .map((packet) => ({ t: packet.t + offset, packet: packet as SensorPacket }))
    .filter(({ t }) => t >= readings[0].t && t <= readings[readings.length - 1].t);
}

export function integrateReadings(readings: ImuReading[], gyroBias: Vec3): InertialPath {
  const path = startPath(readings[0].t, readings[0].gyro);
  const biases = { gyroBias, accelBias: [0, 0, 0] as const };
  for (let k = 1; k < readings.length; k++)
    extendPath(path, readings[k].t, imuStep(readings[k - 1], readings[k], biases));
  return path;
}

/** The number of evenly spaced yaws that are tried when the heading is unknown. */
const HYPOTHESES = 12;
export const YAW_HYPOTHESES = Array.from({ length: HYPOTHESES }, (_, k) => (2 * Math.PI * k) / HYPOTHESES);
export const HYPOTHESIS_SIGMA = Math.PI / HYPOTHESES;

export const isotropic = (sigma: number): Vec3 => [sigma, sigma, sigma];

/** The local frame is defined by the first pose, so that pose's position and heading are as good as exact. */
const LOCAL_FRAME_SIGMA = 1e-3;

export function initialSigma(
  context: RigContext,
  {
    tilt,
    velocity,
    yaw = LOCAL_FRAME_SIGMA,
    position = LOCAL_FRAME_SIGMA,
    height = position,
  }: { tilt: number; velocity: number; yaw?: number; position?: number; height?: number },
): NavigationSigma {
  const { gyroBiasSigma, accelBiasSigma } = context.imu;
  return {
    rotation: [tilt, tilt, yaw],
    position: [position, position, height],
    velocity: isotropic(velocity),
    gyroBias: isotropic(gyroBiasSigma),
    accelBias: isotropic(accelBiasSigma),
  };
}

/** T_imu_given: the frame whose state is given. */
export const givenFrameOf = ({ rig }: RigContext, { of }: GivenState): Transform =>
  of === 'body' && rig.T_imu_body ? fromRows(rig.T_imu_body) : IDENTITY_TRANSFORM;

export function givenStart(context: RigContext, given: GivenState, t: number): Start {
  const {
    orientation,
    yaw = orientation,
    position,
    velocity,
    gyroBias = context.imu.gyroBiasSigma,
    accelBias = context.imu.accelBiasSigma,
  } = given.sigma;
  const { level } = context;
  const pose = { R: fromQuaternion(given.orientation), p: vec3(given.position) };
  const stated = given.of === 'body' ? compose(pose, invert(givenFrameOf(context, given))) : pose;
  const isInEnu = given.frame === 'enu';
  if (isInEnu) level.moveTo(stated.p);
  const T_world_given = isInEnu ? level.T_level_enu : IDENTITY_TRANSFORM;
  const estimate = {
    ...compose(T_world_given, stated),
    v: apply(T_world_given.R, vec3(given.velocity)),
    gyroBias: vec3(given.gyroBias),
    accelBias: vec3(given.accelBias),
    sigma: {
      ...initialSigma(context, { tilt: orientation, yaw, position, velocity }),
      gyroBias: isotropic(gyroBias),
      accelBias: isotropic(accelBias),
    },
  };
  return {
    t,
    estimates: [estimate],
    how: 'from the given state',
    frame: given.frame,
    isAligned: given.frame === context.globalFrame || !context.hasGlobalFrame,
  };
}
