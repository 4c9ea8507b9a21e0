// The usual ways in which wheels are read wrongly, and what to do about each.
import { WHEEL_INPUTS, type WheelConfig, type WheelInput } from '../../../protocol/sensors/wheel.js';
import { negated } from '../../../protocol/signed-names.js';
import { rounded, sensorPatch } from '../../context/finding.js';
import type { Misreading, MotionIncrement } from '../ego-motion.js';
import { type Advance, geometryOf, KINEMATICS } from './kinematics.js';

type WheelMisreading = Misreading<WheelConfig>;

const DEGREES = 180 / Math.PI;
/** The factor by which each unit makes a reading too large. */
const RATE_UNITS = { rpm: 30 / Math.PI, 'deg/s': DEGREES, 'revolutions a second': 0.5 / Math.PI };
const SPEED_UNITS = { 'km/h': 3.6, mph: 2.237, 'cm/s': 100, 'mm/s': 1000 };
/** A unit is named if the fitted factor lies within this share of the unit's factor. */
const NEAR = 0.08;

const exact = (value: number): number => Number(value.toPrecision(5));

/** The keys for readings that are too large by these factors. The noise was stated in the unit that the rig expected. */
function rescaled({ input, radii, scale = [], noise }: WheelConfig, factors: number[]): Record<string, unknown> {
  const values = (radii ?? scale).map((value, i) => exact(value / factors[i]));
  const noises = values.map((_, i) => exact((typeof noise === 'number' ? noise : noise[i]) * factors[i]));
  return { [radii ? 'radii' : 'scale']: values, noise: input === 'speed' ? noises[0] : noises };
}

/** The key that reorders the readings, or turns them around. */
const reread = ({ input, readings }: WheelConfig, change: (fields: string[]) => string[]): Record<string, unknown> => ({
  readings: change(readings ?? WHEEL_INPUTS[input].readings),
});

const undoing =
  (change: (motion: Advance, factor: number, config: WheelConfig) => Advance): WheelMisreading['undo'] =>
  (increment: MotionIncrement, factor, config) => {
    const { turn, travel } = increment;
    const corrected = change({ forward: travel?.vector[0] ?? 0, turn: turn?.rate[2] ?? 0 }, factor, config);
    return {
      ...increment,
      turn: turn && { ...turn, rate: [0, 0, corrected.turn] },
      travel: travel && { ...travel, vector: [corrected.forward, 0, 0] },
    };
  };

const scaleBoth = undoing(({ forward, turn }, factor) => ({ forward: forward / factor, turn: turn / factor }));
const scaleSpeed = undoing(({ forward, turn }, factor) => ({ forward: forward / factor, turn }));
const scaleTurn = undoing(({ forward, turn }, factor) => ({ forward, turn: turn / factor }));

const wrongUnit = (undo: WheelMisreading['undo'], units: Record<string, number>): WheelMisreading => ({
  factors: Object.values(units),
  isScale: true,
  undo,
  describe(sensor, factor, config) {
    const { input } = config;
    const [wanted, key] = input === 'wheelRates' ? ['rad/s', 'radii'] : ['m/s', 'scale'];
    const [unit, by = factor] = Object.entries(units).find(([, each]) => Math.abs(factor / each - 1) < NEAR) ?? [];
    const likely = unit ? `It seems to send ${unit}: send` : 'Send';
    return {
      code: 'wheel_unit',
      sensor,
      message: `${sensor} reads about ${rounded(factor)} times the robot's speed.`,
      evidence: { factor },
      fix: `${likely} ${wanted}, or divide the ${key} of ${sensor} by ${rounded(by)}${input === 'twist' ? ' for v' : ''}.`,
      patch: sensorPatch(sensor, rescaled(config, [by, input === 'twist' ? 1 : by])),
    };
  },
});

const turnInDegrees: WheelMisreading = {
  factors: [DEGREES],
  undo: scaleTurn,
  describe: (sensor, factor, config) => ({
    code: 'wheel_unit',
    sensor,
    message: `${sensor} reads ${rounded(factor)} times the gyro's turn rate.`,
    evidence: { factor },
    fix: `It seems to send w in deg/s: send rad/s, or divide the scale of ${sensor} by ${rounded(factor)} for w.`,
    patch: sensorPatch(sensor, rescaled(config, [1, factor])),
  }),
};

const backwards: WheelMisreading = {
  factors: [-1],
  undo: scaleBoth,
  describe: (sensor, factor, config) => ({
    code: 'wheel_unit',
    sensor,
    message: `${sensor} reads the opposite of the robot's speed and turn rate.`,
    evidence: { factor },
    fix: 'Change the sign of its readings, which must be positive when the robot drives forward.',
    patch: sensorPatch(
      sensor,
      reread(config, (fields) => fields.map(negated)),
    ),
  }),
};

const swapped = (
  undo: WheelMisreading['undo'],
  fix: string,
  change: (fields: string[]) => string[],
): WheelMisreading => ({
  factors: [-1],
  undo,
  describe: (sensor, factor, config) => ({
    code: 'wheels_swapped',
    sensor,
    message: `${sensor} turns left where the gyro turns right.`,
    evidence: { factor },
    fix,
    patch: sensorPatch(sensor, reread(config, change)),
  }),
});

/** Undoes a mistake in a pair of readings, which `change` takes and gives as left and right. */
const undoingPair = (change: (left: number, right: number) => [number, number]): WheelMisreading['undo'] =>
  undoing(({ forward, turn }, _, config) => {
    const geometry = geometryOf(config);
    const [left, right, baseline] = geometry;
    const half = (turn * baseline) / 2;
    return KINEMATICS[config.input].advance(geometry, ...change((forward - half) / left, (forward + half) / right));
  });

const swappedPair = swapped(
  undoingPair((left, right) => [right, left]),
  'Swap left and right in its packets.',
  (fields) => fields.toReversed(),
);

/** A motor that is mounted as the other's mirror image counts the other way. */
const [leftBackwards, rightBackwards] = ['left', 'right'].map((side, i): WheelMisreading => ({
  factors: [-1],
  undo: undoingPair((left, right) => (i === 0 ? [-left, right] : [left, -right])),
  describe: (sensor, factor, config) => ({
    code: 'wheel_unit',
    sensor,
    message: `${sensor} turns where the robot drives, and drives where it turns.`,
    evidence: { factor },
    fix: `Change the sign of its ${side} reading, which must be positive when the robot drives forward.`,
    patch: sensorPatch(
      sensor,
      reread(config, (fields) => fields.with(i, negated(fields[i]))),
    ),
  }),
}));

/** Tracks and four fixed wheels skid through every turn, so that they read up to twice the true turn rate. */
const skidding: WheelMisreading = {
  factors: [0.6, 1.4, 2],
  isMild: true,
  undo: scaleTurn,
  describe(sensor, factor, { baseline, scale = [] }) {
    const keys = baseline
      ? { baseline: rounded(baseline * factor) }
      : { scale: [scale[0], rounded(scale[1] / factor)] };
    return {
      code: 'wheel_baseline',
      sensor,
      message: `${sensor} reads ${rounded(factor)} times the gyro's rate in turns, as tracks and skid steering do.`,
      evidence: { factor, ...(baseline && { baseline: baseline * factor }) },
      fix: baseline
        ? `Give ${sensor} its effective baseline, ${rounded(baseline * factor)} m.`
        : `Divide the scale of ${sensor} by ${rounded(factor)} for w.`,
      patch: sensorPatch(sensor, keys),
    };
  },
};

export const MISREADINGS: Record<WheelInput, WheelMisreading[]> = {
  wheelRates: [skidding, swappedPair, backwards, wrongUnit(scaleBoth, RATE_UNITS), leftBackwards, rightBackwards],
  wheelSpeeds: [skidding, swappedPair, backwards, wrongUnit(scaleBoth, SPEED_UNITS), leftBackwards, rightBackwards],
  twist: [
    skidding,
    swapped(scaleTurn, 'Change the sign of w, which must be positive to the left.', ([v, w]) => [v, negated(w)]),
    backwards,
    turnInDegrees,
    wrongUnit(scaleSpeed, SPEED_UNITS),
  ],
  speed: [wrongUnit(scaleSpeed, SPEED_UNITS)],
};
