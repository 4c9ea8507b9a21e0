import { apply, type Mat3, mul, mulTransposed } from '../../math/mat3.js';
import type { Transform } from '../../math/se3.js';
import { fromQuaternion, yawOf, yawRotation } from '../../math/so3.js';
import { type Vec3, vec3 } from '../../math/vec3.js';
import type { GivenState } from '../../protocol/changes.js';
import type { Frame } from '../../protocol/fields.js';
import type { Packet } from '../../protocol/sensors/index.js';
import type { Calibration } from '../fusion/calibration.js';
import type { Session } from '../session.js';
import { type ImuReading, imuStep } from '../state/propagate.js';
import type { Navigation, NavigationSigma } from '../state/state.js';
import { extendPath, type InertialPath, startPath } from '../trajectory/inertial-path.js';

/** A first state. The filter then runs over the data that it was guessed from, so its sigmas are wide and honest. */
export interface Seed extends Navigation {
  sigma: NavigationSigma;
  /** How likely it is beside the other seeds of its start. */
  logPrior?: number;
}

export interface Start {
  /** On the IMU's clock. */
  t: number;
  /** Several when the heading is a guess. */
  seeds: Seed[];
  /** Such as "at rest". */
  how: string;
  frame: Frame;
  /** Whether the seeds are in the frame of fixes and pose packets. */
  anchored: boolean;
  atRest?: boolean;
}

/** A start in a frame of its own may put that frame anywhere: here, so that it begins at the given place and heading. */
export function placeStart(start: Start, { R, p }: Transform): Start {
  if (start.anchored) return start;
  const seeds = start.seeds.map((seed) => {
    const yaw = yawRotation(yawOf(mulTransposed(R, seed.R)));
    return { ...seed, R: mul(yaw, seed.R), p, v: apply(yaw, seed.v) };
  });
  return { ...start, seeds };
}

/** What has arrived while there is no filter. */
export interface Evidence {
  session: Session;
  calibrations: Record<string, Calibration>;
  /** The last few seconds, in order. */
  readings: ImuReading[];
  /** Of every other sensor, sorted. */
  packets: Record<string, Packet[]>;
}

/** A sensor's packets that the readings cover, with their times on the IMU's clock. */
export function coveredPackets<SensorPacket extends Packet>(
  { packets, readings, calibrations }: Evidence,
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

/** The headings to try when it is not known, and the standard deviation of each. */
const GUESSES = 12;
export const GUESSED_YAWS = Array.from({ length: GUESSES }, (_, k) => (2 * Math.PI * k) / GUESSES);
export const GUESS_SIGMA = Math.PI / GUESSES;

export const isotropic = (sigma: number): Vec3 => [sigma, sigma, sigma];

/** The local frame is defined by the first pose, so its position and heading are as good as exact. */
const LOCAL_FRAME_SIGMA = 1e-3;

export function seedSigma(
  session: Session,
  {
    tilt,
    velocity,
    yaw = LOCAL_FRAME_SIGMA,
    position = LOCAL_FRAME_SIGMA,
  }: { tilt: number; velocity: number; yaw?: number; position?: number },
): NavigationSigma {
  const { gyroBiasSigma, accelBiasSigma } = session.imu;
  return {
    rotation: [tilt, tilt, yaw],
    position: isotropic(position),
    velocity: isotropic(velocity),
    gyroBias: isotropic(gyroBiasSigma),
    accelBias: isotropic(accelBiasSigma),
  };
}

export function givenStart(session: Session, given: GivenState, t: number): Start {
  const {
    orientation,
    position,
    velocity,
    gyroBias = session.imu.gyroBiasSigma,
    accelBias = session.imu.accelBiasSigma,
  } = given.sigma;
  const R: Mat3 = fromQuaternion(given.orientation);
  const seed = {
    R,
    p: vec3(given.position),
    v: vec3(given.velocity),
    gyroBias: vec3(given.gyroBias),
    accelBias: vec3(given.accelBias),
    sigma: {
      ...seedSigma(session, { tilt: orientation, yaw: orientation, position, velocity }),
      gyroBias: isotropic(gyroBias),
      accelBias: isotropic(accelBias),
    },
  };
  return {
    t,
    seeds: [seed],
    how: 'from the given state',
    frame: given.frame,
    anchored: given.frame === 'enu' || !session.hasGnss,
  };
}
