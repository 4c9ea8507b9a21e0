// From the readings of each wheel input to the frame's speed and turn rate (paper, section 3.3).
import type { WheelConfig, WheelInput, WheelPacket } from '../../../protocol/sensors/wheel.js';
import { nameOf, signOf } from '../../../protocol/signed-names.js';
import type { Calibratable } from '../../fusion/calibration.js';

/** Motion along x and about z: speed and turn rate, or distance and angle. */
export interface Advance {
  forward: number;
  turn: number;
}

interface Kinematics {
  readonly names: string[];
  readonly measuresTurn: boolean;
  rigKeys(intrinsics: number[]): Partial<WheelConfig>;
  /** The motion for one pair of readings. It is linear in the readings. */
  advance(intrinsics: number[], first: number, second: number): Advance;
  /** How each intrinsic changes the result, for the readings that give `motion`. */
  sensitivity(intrinsics: number[], motion: Advance): Advance[];
}

/** Intrinsics: metres for each unit of the left and of the right reading, and the baseline. */
const differential = {
  measuresTurn: true,
  advance(intrinsics: number[], first: number, second: number): Advance {
    const left = intrinsics[0] * first;
    const right = intrinsics[1] * second;
    return { forward: (right + left) / 2, turn: (right - left) / intrinsics[2] };
  },
  sensitivity([left, right, baseline]: number[], { forward, turn }: Advance): Advance[] {
    const first = (forward - (turn * baseline) / 2) / left;
    const second = (forward + (turn * baseline) / 2) / right;
    return [
      { forward: first / 2, turn: -first / baseline },
      { forward: second / 2, turn: second / baseline },
      { forward: 0, turn: -turn / baseline },
    ];
  },
};

export const geometryOf = ({ radii, scale, baseline }: WheelConfig): number[] => [
  ...(radii ?? scale ?? []),
  ...(baseline ? [baseline] : []),
];

export const KINEMATICS: Record<WheelInput, Kinematics> = {
  wheelRates: {
    ...differential,
    names: ['leftRadius', 'rightRadius', 'baseline'],
    rigKeys: ([left, right, baseline]) => ({ radii: [left, right], baseline }),
  },
  wheelSpeeds: {
    ...differential,
    names: ['leftScale', 'rightScale', 'baseline'],
    rigKeys: ([left, right, baseline]) => ({ scale: [left, right], baseline }),
  },
  twist: {
    names: ['speedScale', 'turnScale'],
    measuresTurn: true,
    rigKeys: (scale) => ({ scale: [...scale] }),
    advance: (scale, first, second) => ({ forward: scale[0] * first, turn: scale[1] * second }),
    sensitivity: (scale, { forward, turn }) => [
      { forward: forward / scale[0], turn: 0 },
      { forward: 0, turn: turn / scale[1] },
    ],
  },
  speed: {
    names: ['speedScale'],
    measuresTurn: false,
    rigKeys: (scale) => ({ scale: [...scale] }),
    advance: (scale, first) => ({ forward: scale[0] * first, turn: 0 }),
    sensitivity: (scale, { forward }) => [{ forward: forward / scale[0], turn: 0 }],
  },
};

export const wheelIntrinsics: Calibratable<WheelConfig>['intrinsics'] = {
  read(config) {
    const values = geometryOf(config);
    return {
      names: KINEMATICS[config.input].names,
      values,
      sigmas: values.map((value) => value * config.priorSigma.scale),
    };
  },
  write: (config, values) => KINEMATICS[config.input].rigKeys(values),
  shownBy: (name) => (name === 'baseline' || name === 'turnScale' ? 'turn' : 'accelerate'),
};

/** A packet's two readings: left and right, or v and w. */
export function readingsOf(packet: WheelPacket, { input, readings }: WheelConfig): [number, number] {
  const fields = packet as Record<string, number> & WheelPacket;
  if (readings) return namedReadings(fields, readings);
  if (input === 'speed') return [fields.v, 0];
  return input === 'twist' ? [fields.v, fields.w] : [fields.left, fields.right];
}

function namedReadings(fields: Record<string, number>, names: readonly string[]): [number, number] {
  const [first, second = 0] = names.map((entry) => signOf(entry) * fields[nameOf(entry)]);
  return [first, second];
}

/** Whether the speed may read the same in reverse. One negative reading shows that it does not. */
export const mayBeUnsigned = ({ input, unsigned }: WheelConfig): boolean => unsigned ?? input === 'speed';

/** The covariance of the speed and turn rate from one reading. */
export interface ReadingNoise extends Advance {
  shared: number;
}

export function readingNoise({ input, noise }: WheelConfig, intrinsics: number[]): ReadingNoise {
  const first = typeof noise === 'number' ? noise : noise[0];
  const second = typeof noise === 'number' ? noise : (noise.at(1) ?? 0);
  const a = KINEMATICS[input].advance(intrinsics, first, 0);
  const b = KINEMATICS[input].advance(intrinsics, 0, second);
  return {
    forward: a.forward ** 2 + b.forward ** 2,
    turn: a.turn ** 2 + b.turn ** 2,
    shared: a.forward * a.turn + b.forward * b.turn,
  };
}
