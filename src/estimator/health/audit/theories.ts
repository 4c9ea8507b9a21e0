// Looks for the one fault under which a sensor and the IMU agree.
import { fromColumns, type Mat3, mul, transposedMul } from '../../../math/mat3.js';
import { compose, invert, type Transform } from '../../../math/se3.js';
import { exp, log } from '../../../math/so3.js';
import { cross, dot, norm, scale, ZERO } from '../../../math/vec3.js';
import { IMU_UNITS, type ImuConfig } from '../../../protocol/sensors/imu.js';
import { LONGEST_SLIP } from '../../fusion/slip.js';
import { AXES } from '../../state/world.js';
import { AGREES, FITS, type Hearing, type Theory } from './hearing.js';

interface Tried {
  theory: Theory;
  misfit: number;
}

/** Radians. A mount that is this near to the truth is rough, not wrong. */
const ROUGH = 0.25;
/** A factor on the speed that is rough, not wrong. */
const ROUGH_SCALE = 1.4;
/** Misfit for each radian from the rig's mount, so that what the motion does not show stays as the rig has it. */
const RELUCTANCE = 0.2;
/** A usual mistake is named if it misfits no more than this many times the best mount, and this much chi-square. */
const AS_GOOD = { ratio: 1.15, margin: 1.5 };
/** Seconds of motion that a scale must hold for. */
const SCALE_SECONDS = 3;
/** Wheels that skid may seem to read up to this many times the speed, but not steadily for this long. */
const SKIDDING = { factor: 8, seconds: LONGEST_SLIP + 2 };
/** Where the search for a scale starts, beside the usual ones. */
const OTHER_SCALES = [0.1, 0.25, 0.5, 2, 5, 20, 300];

const DIRECTIONS = AXES.flatMap((axis) => [axis, scale(axis, -1)]);
/** Every way to mix up the axes. */
const QUARTER_TURNS: Mat3[] = DIRECTIONS.flatMap((x) =>
  DIRECTIONS.filter((y) => dot(x, y) === 0).map((y) => fromColumns(x, y, cross(x, y))),
);

export const angleBetween = (a: Transform, b: Transform): number => norm(log(transposedMul(a.R, b.R)));

const bestOf = (tried: Tried[]): Tried =>
  tried.reduce((a, b) => (b.misfit < a.misfit ? b : a), { theory: {}, misfit: Infinity });

/** Whether a simpler theory does about as well as the best. */
const rivals = (misfit: number, best: number): boolean => misfit < Math.min(1.5 * best + 0.3, FITS);

function tryMount(hearing: Hearing, mount: Transform): Tried {
  const misfit = hearing.allows(mount) ? hearing.misfit({ mount }) : Infinity;
  return { theory: { mount }, misfit: misfit + RELUCTANCE * angleBetween(mount, hearing.mount) };
}

/** A compass search, no further than `reach` from the rig's mount. */
function refineMount(hearing: Hearing, start: Tried, steps: number[], reach = Infinity): Tried {
  let best = start;
  for (const step of steps)
    for (const direction of DIRECTIONS) {
      const { R, p } = best.theory.mount ?? hearing.mount;
      const mount = { R: mul(R, exp(scale(direction, step))), p };
      if (angleBetween(mount, hearing.mount) <= reach) best = bestOf([best, tryMount(hearing, mount)]);
    }
  return best;
}

function wrongMount(hearing: Hearing): Tried {
  const { mount } = hearing;
  const starts = QUARTER_TURNS.flatMap((R) => [compose(mount, { R, p: ZERO }), compose({ R, p: ZERO }, mount)]);
  const tried = [invert(mount), ...starts].map((each) => tryMount(hearing, each));
  const [inverse, start] = [tried[0], bestOf(tried)];
  if (!start.theory.mount) return start;
  const best = refineMount(hearing, start, start.misfit < 1 ? [0.1] : [0.4, 0.2, 0.2, 0.1, 0.05]);
  const misfit = hearing.misfit(best.theory);
  const isAsGood = (each: Tried): boolean =>
    each.misfit < Infinity &&
    hearing.misfit(each.theory) < AS_GOOD.ratio * misfit + AS_GOOD.margin / hearing.strides.length;
  return { theory: ([inverse, start].find(isAsGood) ?? best).theory, misfit };
}

function tryMisreading(hearing: Hearing, kind: number, factors = hearing.misreadings[kind].factors): Tried {
  return bestOf(
    factors
      .map((factor) => ({ misreading: { kind, factor } }))
      .map((theory) => ({ theory, misfit: hearing.misfit(theory) })),
  );
}

export const isWrongScale = (factor: number): boolean => Math.abs(Math.log(factor)) > Math.log(ROUGH_SCALE);

function wrongScale(hearing: Hearing, kind: number): Tried {
  const usual = tryMisreading(hearing, kind);
  let best = bestOf([usual, tryMisreading(hearing, kind, OTHER_SCALES)]);
  for (const step of [1.4, 1.2, 1.1, 1.05]) {
    const { factor = 1 } = best.theory.misreading ?? {};
    best = bestOf([best, tryMisreading(hearing, kind, [factor * step, factor / step])]);
  }
  return rivals(usual.misfit, best.misfit) ? usual : best;
}

function wrongReading(hearing: Hearing): Tried {
  return bestOf(
    hearing.misreadings.flatMap((misreading, kind) => {
      if (misreading.isScale) return wrongScale(hearing, kind);
      // Wheels that are swapped read just as wheels whose frame is upside down.
      return misreading.describe && hearing.allows(hearing.mount) ? tryMisreading(hearing, kind) : [];
    }),
  );
}

/** Wheels that spin for a while, or in the air, fit a scale too: but no better than if their reading were left out. */
function isProven(hearing: Hearing, { theory: { misreading }, misfit }: Tried): boolean {
  if (!misreading) return true;
  const tellsSomething = (): boolean =>
    hearing.beats(misfit, tryMisreading(hearing, misreading.kind, [Infinity]).misfit);
  if (!hearing.misreadings[misreading.kind].isScale) return misreading.factor < 0 || tellsSomething();
  const moving = hearing.strides.filter(({ travel }) => travel && norm(travel.vector) > 3 * travel.sigma);
  const seconds = moving.reduce((sum, { from, to }) => sum + to - from, 0);
  // A unit never varies: it leaves nothing to explain, for longer than a slip lasts.
  const maySkid = misreading.factor > 1 && misreading.factor < SKIDDING.factor;
  const isSteady = maySkid ? seconds > SKIDDING.seconds && misfit < AGREES : seconds >= SCALE_SECONDS;
  return isSteady && isWrongScale(misreading.factor) && tellsSomething();
}

/** The least misfit that needs no fault: with a rough mount or scale, or with the mount that the filter has found. */
function excuse(hearing: Hearing, calibrated: Transform): number {
  const rough = refineMount(hearing, tryMount(hearing, hearing.mount), [0.12, 0.12, 0.06, 0.03], ROUGH);
  const readings = hearing.misreadings.flatMap((misreading, kind) => {
    if (misreading.isScale) return [tryMisreading(hearing, kind, [0.8, 0.9, 1.1, 1.25])];
    return misreading.describe ? [] : [tryMisreading(hearing, kind)];
  });
  return Math.min(hearing.misfit(rough.theory), bestOf(readings).misfit, hearing.misfit({ mount: calibrated }));
}

function wrongGyro(hearing: Hearing, { gyroUnit }: ImuConfig): Theory | undefined {
  const theory = { gyroScale: IMU_UNITS['deg/s'] ** (gyroUnit === 'deg/s' ? -1 : 1) };
  if (!hearing.prefers(theory, {})) return undefined;
  // A sensor that is stuck would fit too, so one that tells turns must have seen some.
  const needsNoTurn = hearing.isInWorld
    ? hearing.beats(hearing.misfit(theory), hearing.misfit())
    : Number.isNaN(hearing.turnMisfit());
  return needsNoTurn || hearing.beats(hearing.turnMisfit(theory), hearing.turnMisfit({ gyroScale: 0 }))
    ? theory
    : undefined;
}

/** @param calibrated the mount that the filter has */
export function findFault(hearing: Hearing, imu: ImuConfig, calibrated: Transform): Theory | undefined {
  if (hearing.isInWorld) return wrongGyro(hearing, imu);
  if (hearing.misfit() < AGREES) return undefined;
  const innocent = excuse(hearing, calibrated);
  if (!hearing.beats(0, innocent)) return undefined;
  const [reading, mount] = [wrongReading(hearing), wrongMount(hearing)];
  const best = rivals(reading.misfit, mount.misfit) ? reading : mount;
  const gyro = wrongGyro(hearing, imu);
  const misfit = gyro ? hearing.misfit(gyro) : Infinity;
  // A unit that was declared is a likelier mistake than any other. One that was not leaves nothing else that fits.
  const isGyro = imu.gyroUnit === 'deg/s' ? !hearing.beats(best.misfit, misfit) : best.misfit > FITS;
  if (isGyro && hearing.beats(misfit, innocent)) return gyro;
  return hearing.beats(best.misfit, innocent) && isProven(hearing, best) ? best.theory : undefined;
}
