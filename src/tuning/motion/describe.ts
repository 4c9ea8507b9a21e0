// Turns the mistakes that the search has found into repairs, each with its evidence.
import { decimals, digits, inDegrees } from '../../math/rounding.js';
import { invert } from '../../math/se3.js';
import { radiansBetween } from '../../math/so3.js';
import type { Rig } from '../../protocol/rig.js';
import type { ImuConfig } from '../../protocol/sensors/imu.js';
import { windowFor } from '../../protocol/window.js';
import type { Keys, Repair } from '../repair.js';
import { type Comparison, geometricMean } from './comparison.js';
import { type Aspect, type Hypothesis, keysOf } from './hypothesis.js';
import { ImuMotion } from './imu-motion.js';
import { type Account, changedAxes } from './imu-search.js';

/** The factor by which each unit makes a speed or a wheel's rate too large. */
const UNITS = {
  speed: { 'km/h': 3.6, mph: 2.237, 'cm/s': 100, 'mm/s': 1000 },
  rate: { rpm: 30 / Math.PI, 'deg/s': 180 / Math.PI, 'revolutions a second': 0.5 / Math.PI },
};
/** A unit is named if the factor lies within this share of the unit's. */
const NEAR = 0.06;
/** A mistake is proven if it explains this many times the misfit that is left, and that is small. */
const PROOF = { ratio: 4, misfit: 1 };

function withFall(
  cause: string,
  before: number,
  after: number,
  of = 'Its misfit with the IMU',
): Pick<Repair, 'evidence' | 'isProven'> {
  return {
    evidence: `${cause} ${of} falls from ${digits(before, 2)} to ${digits(after, 2)}.`,
    isProven: after < PROOF.misfit && before > PROOF.ratio * after,
  };
}

function timesAsMuch(factor: number, what: string, units: Record<string, number>): string {
  const unit = Object.keys(units).find((name) => Math.abs(factor / units[name] - 1) < NEAR);
  return `It reads ${digits(factor, 3)} times the ${what}${unit ? `, as if in ${unit}` : ''}.`;
}

function causeOf({ config, data, mount: stated }: Comparison, hypothesis: Hypothesis, aspect: Aspect): string {
  const { reading = 0, speedFactor, turnFactor, mount = stated, timeOffset = 0 } = hypothesis;
  switch (aspect) {
    case 'reading':
      if ('jointField' in data.readings[reading].keys) return "The joints' other field holds their motion.";
      return data.readings[reading].keys.twistFrame
        ? "Its twist is in the world's axes."
        : "Its twist is in the robot's axes.";
    case 'readings':
      return 'Its readings are swapped, or run backwards.';
    case 'unsigned':
      return 'Its speed is positive in reverse too.';
    case 'worldAxes':
      return `Its world has ${hypothesis.worldAxes?.[2]} up.`;
    case 'mount':
      return radiansBetween(mount.R, invert(stated).R) < 1e-6 && mount.p !== stated.p
        ? 'The inverse of the mount fits, so the rig held T_sensor_imu.'
        : `It moves as if turned by ${inDegrees(radiansBetween(mount.R, stated.R))} from the mount that the rig had.`;
    case 'timeOffset': {
      const late = config.timeOffset - timeOffset;
      return `Its stamps are ${decimals(Math.abs(late), 3)} s ${late > 0 ? 'later' : 'earlier'} than the rig had them.`;
    }
    case 'speedFactor':
    case 'turnFactor': {
      const isRate = config.type === 'wheel' && config.input === 'wheelRates';
      return [
        ...(speedFactor ? [timesAsMuch(speedFactor, 'speed', isRate ? UNITS.rate : UNITS.speed)] : []),
        ...(turnFactor ? [timesAsMuch(turnFactor, "gyro's turn rate", { 'deg/s': UNITS.rate['deg/s'] })] : []),
      ].join(' ');
    }
  }
}

/** The aspects of one repair. The two scales share their keys. */
const GROUPS: Aspect[][] = [
  ['reading'],
  ['readings'],
  ['unsigned'],
  ['worldAxes'],
  ['speedFactor', 'turnFactor'],
  ['mount'],
  ['timeOffset'],
];

export function sensorRepairs(comparison: Comparison, imu: ImuMotion, hypothesis: Hypothesis, rig: Rig): Repair[] {
  const { sensor, config, data } = comparison;
  const after = comparison.misfit(imu, hypothesis);
  return GROUPS.filter((group) => group.some((aspect) => hypothesis[aspect] !== undefined)).map((group) => {
    const only: Hypothesis = Object.fromEntries(group.map((aspect) => [aspect, hypothesis[aspect]]));
    const before = comparison.misfit(imu, {
      ...hypothesis,
      ...Object.fromEntries(group.map((aspect) => [aspect, undefined])),
    });
    return {
      sensor,
      keys: { ...data.readings[only.reading ?? 0].keys, ...keysOf(config, only) },
      settings: only.timeOffset === undefined ? undefined : windowFor(only.timeOffset, rig),
      ...withFall(causeOf(comparison, hypothesis, group[0]), before, after),
    };
  });
}

export function imuRepairs(
  sensor: string,
  stated: ImuConfig,
  { imu, sensors }: Account,
  comparisons: Comparison[],
): Repair[] {
  const misfitWith = (config: ImuConfig): number => {
    const motion = new ImuMotion(imu.record, config);
    return geometricMean(comparisons.map((comparison, k) => comparison.misfit(motion, sensors[k].hypothesis)));
  };
  const repair = (names: (keyof ImuConfig)[], cause: string): Repair => {
    const pick = (config: ImuConfig): Keys => Object.fromEntries(names.map((name) => [name, config[name]]));
    const [before, after] = [{ ...imu.config, ...pick(stated) }, imu.config].map(misfitWith);
    return { sensor, keys: pick(imu.config), ...withFall(cause, before, after, "The other sensors' misfit with it") };
  };
  const axes = (['gyroAxes', 'accelAxes'] as const).filter((key) => changedAxes(imu.config[key], stated[key]) > 0);
  const halves = axes.map((key) => (key === 'gyroAxes' ? 'gyro' : 'accelerometer')).join(' and the ');
  return [
    ...(imu.config.gyroUnit === stated.gyroUnit
      ? []
      : [repair(['gyroUnit'], `The gyro reads in ${imu.config.gyroUnit}.`)]),
    ...(axes.length > 0 ? [repair(axes, `The axes of the ${halves} are swapped or turned around.`)] : []),
  ];
}
