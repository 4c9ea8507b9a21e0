// The usual ways in which wheels are read wrongly, and what to do about each.
import type { WheelConfig, WheelInput } from '../../../protocol/sensors/wheel.js';
import { rounded } from '../../context/finding.js';
import type { Misreading, MotionIncrement } from '../ego-motion.js';
import { type Advance, geometryOf, KINEMATICS } from './kinematics.js';

type WheelMisreading = Misreading<WheelConfig>;

const DEGREES = 180 / Math.PI;
/** The factor by which each unit makes a reading too large. */
const RATE_UNITS = { rpm: 30 / Math.PI, 'deg/s': DEGREES, 'revolutions a second': 0.5 / Math.PI };
const SPEED_UNITS = { 'km/h': 3.6, mph: 2.237, 'cm/s': 100, 'mm/s': 1000 };
/** A unit is named if the fitted factor lies within this share of the unit's factor. */
const NEAR = 0.15;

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
  describe(sensor, factor, { input }) {
    const [wanted, key] = input === 'wheelRates' ? ['rad/s', 'radii'] : ['m/s', 'scale'];
    const [unit, exact = factor] = Object.entries(units).find(([, each]) => Math.abs(factor / each - 1) < NEAR) ?? [];
    const likely = unit ? `It seems to send ${unit}: send` : 'Send';
    return {
      code: 'wheel_unit',
      sensor,
      message: `${sensor} reads about ${rounded(factor)} times the robot's speed.`,
      evidence: { factor },
      fix: `${likely} ${wanted}, or divide the ${key} of ${sensor} by ${rounded(exact)}${input === 'twist' ? ' for v' : ''}.`,
    };
  },
});

const turnInDegrees: WheelMisreading = {
  factors: [DEGREES],
  undo: scaleTurn,
  describe: (sensor, factor) => ({
    code: 'wheel_unit',
    sensor,
    message: `${sensor} reads ${rounded(factor)} times the gyro's turn rate.`,
    evidence: { factor },
    fix: `It seems to send w in deg/s: send rad/s, or divide the scale of ${sensor} by ${rounded(factor)} for w.`,
  }),
};

const backwards: WheelMisreading = {
  factors: [-1],
  undo: scaleBoth,
  describe: (sensor, factor) => ({
    code: 'wheel_unit',
    sensor,
    message: `${sensor} reads the opposite of the robot's speed and turn rate.`,
    evidence: { factor },
    fix: 'Change the sign of its readings, which must be positive when the robot drives forward.',
  }),
};

const swapped = (undo: WheelMisreading['undo'], fix: string): WheelMisreading => ({
  factors: [-1],
  undo,
  describe: (sensor, factor) => ({
    code: 'wheels_swapped',
    sensor,
    message: `${sensor} turns left where the gyro turns right.`,
    evidence: { factor },
    fix,
  }),
});

const swappedPair = swapped(
  undoing(({ forward, turn }, _, config) => {
    const geometry = geometryOf(config);
    const [left, right, baseline] = geometry;
    const half = (turn * baseline) / 2;
    return KINEMATICS[config.input].advance(geometry, (forward + half) / right, (forward - half) / left);
  }),
  'Swap left and right in its packets.',
);

/** Tracks and four fixed wheels skid through every turn, so that they read up to twice the true turn rate. */
const skidding: WheelMisreading = { factors: [0.6, 1.4, 2], undo: scaleTurn };

export const MISREADINGS: Record<WheelInput, WheelMisreading[]> = {
  wheelRates: [skidding, swappedPair, backwards, wrongUnit(scaleBoth, RATE_UNITS)],
  wheelSpeeds: [skidding, swappedPair, backwards, wrongUnit(scaleBoth, SPEED_UNITS)],
  twist: [
    skidding,
    swapped(scaleTurn, 'Change the sign of w, which must be positive to the left.'),
    backwards,
    turnInDegrees,
    wrongUnit(scaleSpeed, SPEED_UNITS),
  ],
  speed: [wrongUnit(scaleSpeed, SPEED_UNITS)],
};
