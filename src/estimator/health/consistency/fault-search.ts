// Looks for the one fault under which a sensor and the IMU agree.
import { DIRECTIONS, QUARTER_TURNS } from '../../../math/axis-permutations.js';
import { mul } from '../../../math/mat3.js';
import { compose, invert, type Transform } from '../../../math/se3.js';
import { exp, radiansBetween } from '../../../math/so3.js';
import { norm, scale, ZERO } from '../../../math/vec3.js';
import { IMU_UNITS, type ImuConfig } from '../../../protocol/sensors/imu.js';
import { LONGEST_SLIP } from '../../filter/isolation/hypotheses.js';
import { AGREES, type ConsistencyTest, type FaultHypothesis, FITS } from './consistency-test.js';

interface Tried {
  hypothesis: FaultHypothesis;
  misfit: number;
}

/** A mount within this many radians of the truth is imprecise, and no fault. */
const ROUGH = 0.25;
/** A lever that is off by this many metres, as one measured from the wrong point is, must not pass for a turned mount. */
const ROUGH_LEVER = 2;
/** A speed within this factor of the truth is imprecise, and no fault. */
const ROUGH_SCALE = 1.4;
/**
 * The misfit added for each radian from the rig's mount, so that what the motion does not show stays as the rig has it.
 */
const MOUNT_PRIOR = 0.2;
/**
 * A common mistake is named if its misfit is within `ratio` times the best mount's, plus `margin` of total chi-square.
 */
const AS_GOOD = { ratio: 1.15, margin: 1.5 };
/** A wrong scale must fit this many seconds of motion. */
const SCALE_SECONDS = 3;
/** A skid may look like a scale of up to `factor`, but not steadily for this many seconds. */
const SKIDDING = { factor: 8, seconds: LONGEST_SLIP + 2 };
/** A robot whose gyro reads in deg/s has read at least this, once it has turned at all. */
const LEAST_DEGREES = 3;
/** Factors at which the search for a scale starts, besides those of known units. */
const OTHER_SCALES = [0.1, 0.25, 0.5, 2, 5, 20, 300];

const bestOf = (tried: Tried[]): Tried =>
  tried.reduce((a, b) => (b.misfit < a.misfit ? b : a), { hypothesis: {}, misfit: Infinity });

/** Whether a simpler hypothesis fits about as well as the best one. */
const isAboutAsGood = (misfit: number, best: number): boolean => misfit < Math.min(1.5 * best + 0.3, FITS);

function tryMount(test: ConsistencyTest, mount: Transform): Tried {
  const misfit = test.allows(mount) ? test.misfit({ mount }) : Infinity;
  return { hypothesis: { mount }, misfit: misfit + MOUNT_PRIOR * radiansBetween(mount.R, test.mount.R) };
}

/** Refines a mount by pattern search, no further than `reach` radians from the rig's mount. */
function refineMount(test: ConsistencyTest, start: Tried, steps: number[], reach = Infinity): Tried {
  let best = start;
  for (const step of steps)
    for (const direction of DIRECTIONS) {
      const { R, p } = best.hypothesis.mount ?? test.mount;
      const mount = { R: mul(R, exp(scale(direction, step))), p };
      if (radiansBetween(mount.R, test.mount.R) <= reach) best = bestOf([best, tryMount(test, mount)]);
    }
  return best;
}

function wrongMount(test: ConsistencyTest): Tried {
  const { mount } = test;
  const starts = QUARTER_TURNS.flatMap((R) => [compose(mount, { R, p: ZERO }), compose({ R, p: ZERO }, mount)]);
  const tried = [invert(mount), ...starts].map((each) => tryMount(test, each));
  const [inverse, start] = [tried[0], bestOf(tried)];
  if (!start.hypothesis.mount) return start;
  const best = refineMount(test, start, start.misfit < 1 ? [0.1] : [0.4, 0.2, 0.2, 0.1, 0.05]);
  const misfit = test.misfit(best.hypothesis);
  const isAsGood = (each: Tried): boolean =>
    each.misfit < Infinity &&
    test.misfit(each.hypothesis) < AS_GOOD.ratio * misfit + AS_GOOD.margin / test.increments.length;
  return { hypothesis: ([inverse, start].find(isAsGood) ?? best).hypothesis, misfit };
}

function tryMisreading(test: ConsistencyTest, kind: number, factors = test.misreadings[kind].factors): Tried {
  return bestOf(
    factors
      .map((factor) => ({ misreading: { kind, factor } }))
      .map((hypothesis) => ({ hypothesis, misfit: test.misfit(hypothesis) })),
  );
}

export const isWrongScale = (factor: number): boolean => Math.abs(Math.log(factor)) > Math.log(ROUGH_SCALE);

function wrongScale(test: ConsistencyTest, kind: number): Tried {
  const usual = tryMisreading(test, kind);
  let best = bestOf([usual, tryMisreading(test, kind, OTHER_SCALES)]);
  for (const step of [1.4, 1.2, 1.1, 1.05]) {
    const { factor = 1 } = best.hypothesis.misreading ?? {};
    best = bestOf([best, tryMisreading(test, kind, [factor * step, factor / step])]);
  }
  return isAboutAsGood(usual.misfit, best.misfit) ? usual : best;
}

function wrongReading(test: ConsistencyTest): Tried {
  return bestOf(
    test.misreadings.flatMap((misreading, kind) => {
      if (misreading.isScale) return wrongScale(test, kind);
      // Swapping left and right gives the same readings as turning the frame upside down.
      return !misreading.isMild && test.allows(test.mount) ? tryMisreading(test, kind) : [];
    }),
  );
}

/** Whether a misreading is proven. A spin or a skid fits a scale too, but no better than leaving the reading out. */
function isProven(test: ConsistencyTest, { hypothesis: { misreading }, misfit }: Tried): boolean {
  if (!misreading) return true;
  const tellsSomething = (): boolean => test.beats(misfit, tryMisreading(test, misreading.kind, [Infinity]).misfit);
  if (!test.misreadings[misreading.kind].isScale) return misreading.factor < 0 || tellsSomething();
  const moving = test.increments.filter(({ travel }) => travel && norm(travel.vector) > 3 * travel.sigma);
  const seconds = moving.reduce((sum, { from, to }) => sum + to - from, 0);
  // A wrong unit is constant: its scale fits closely, and for longer than a slip lasts.
  const maySkid = misreading.factor > 1 && misreading.factor < SKIDDING.factor;
  const isSteady = maySkid ? seconds > SKIDDING.seconds && misfit < AGREES : seconds >= SCALE_SECONDS;
  return isSteady && isWrongScale(misreading.factor) && tellsSomething();
}

/**
 * The least misfit without a fault: with an imprecise mount or scale, or with the mount that the filter has estimated.
 */
function leastMisfitWithoutFault(test: ConsistencyTest, calibrated: Transform): number {
  const rough = refineMount(test, tryMount(test, test.mount), [0.12, 0.12, 0.06, 0.03], ROUGH);
  const readings = test.misreadings.flatMap((misreading, kind) => {
    if (misreading.isScale) return [tryMisreading(test, kind, [0.8, 0.9, 1.1, 1.25])];
    return misreading.isMild ? [tryMisreading(test, kind)] : [];
  });
  const mounts = [rough.hypothesis, { mount: calibrated }, { leverSigma: ROUGH_LEVER }];
  return Math.min(bestOf(readings).misfit, ...mounts.map((hypothesis) => test.misfit(hypothesis)));
}

function wrongGyro(test: ConsistencyTest, { gyroUnit }: ImuConfig): FaultHypothesis | undefined {
  // Scaled down to nothing, any gyro hides the faults of its own and of the accelerometer.
  if (gyroUnit === 'rad/s' && test.fastestTurn < LEAST_DEGREES) return undefined;
  const hypothesis = { gyroScale: IMU_UNITS['deg/s'] ** (gyroUnit === 'deg/s' ? -1 : 1) };
  if (!test.prefers(hypothesis, {})) return undefined;
  // A frozen sensor would fit a smaller gyro scale too, so a sensor that measures turns must have measured some.
  // So would a gyro with a false turn, so one that measures none must fit worse without the gyro.
  const needsNoTurn = test.isInWorld
    ? test.beats(test.misfit(hypothesis), test.misfit())
    : Number.isNaN(test.turnMisfit()) && test.beats(test.misfit(hypothesis), test.misfit({ gyroScale: 0 }));
  return needsNoTurn || test.beats(test.turnMisfit(hypothesis), test.turnMisfit({ gyroScale: 0 }))
    ? hypothesis
    : undefined;
}

/** @param calibrated the filter's estimate of the sensor's mount */
export function findFault(test: ConsistencyTest, imu: ImuConfig, calibrated: Transform): FaultHypothesis | undefined {
  if (test.isInWorld) return wrongGyro(test, imu);
  if (test.misfit() < AGREES) return undefined;
  const faultless = leastMisfitWithoutFault(test, calibrated);
  if (!test.beats(0, faultless)) return undefined;
  const [reading, mount] = [wrongReading(test), wrongMount(test)];
  const best = isAboutAsGood(reading.misfit, mount.misfit) ? reading : mount;
  const gyro = wrongGyro(test, imu);
  const misfit = gyro ? test.misfit(gyro) : Infinity;
  // A declared gyro unit is a likelier mistake than any other. An undeclared unit is blamed only if nothing else fits.
  const isGyro = imu.gyroUnit === 'deg/s' ? !test.beats(best.misfit, misfit) : best.misfit > FITS;
  if (isGyro && test.beats(misfit, faultless)) return gyro;
  return test.beats(best.misfit, faultless) && isProven(test, best) ? best.hypothesis : undefined;
}
