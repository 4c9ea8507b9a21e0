import { mean } from 'd3-array';
import { quote } from '../../../protocol/input-error.js';
import type { WheelConfig } from '../../../protocol/sensors/wheel.js';
import { badMessage, type Reading } from './common.js';

interface JointState {
  name: string[];
  position: ArrayLike<number>;
  velocity: ArrayLike<number>;
}

type Joints = NonNullable<WheelConfig['joints']>;

const SIDES = ['left', 'right'] as const;
const MOST_NAMED = 20;
/** Seconds. Over a longer gap, a change of angle says little of the rate. */
const LONGEST_STEP = 1;

/** The joints that their names show to be driven wheels, if there are some on both sides. */
function guessJoints(names: string[]): Joints | undefined {
  const wheels = names.filter((name) => /wheel/i.test(name) && !/steer|caster|drop|suspension/i.test(name));
  const [left, right] = [/left|(^|[_/])[fr]?l(_|$)/i, /right|(^|[_/])[fr]?r(_|$)/i].map((side) =>
    wheels.filter((name) => side.test(name)),
  );
  return left.length > 0 && right.length > 0 ? { left, right } : undefined;
}

/** Each joint's value, or NaN. A minus before the name turns the joint around. */
const valuesOf = (joints: string[], names: string[], values: ArrayLike<number>): number[] =>
  joints.map((joint) => (joint.startsWith('-') ? -1 : 1) * (values[names.indexOf(joint.replace(/^-/, ''))] ?? NaN));

/** Angles that wrap jump by a whole turn; those that do not may truly move further in one step. */
function turned(from: number, to: number): number {
  const mayWrap = Math.max(Math.abs(from), Math.abs(to)) <= 2 * Math.PI;
  return to - from - (mayWrap ? 2 * Math.PI * Math.round((to - from) / (2 * Math.PI)) : 0);
}

export function jointReader(config: WheelConfig): (message: JointState, t: number) => Reading {
  let hasMatched = false;
  let last: { t: number; angles: number[][] } | undefined;

  return ({ name: names, position, velocity }, t) => {
    const joints = config.joints ?? guessJoints(names);
    if (!joints || !SIDES.every((side) => joints[side].every((joint) => names.includes(joint.replace(/^-/, ''))))) {
      // An arm or a gripper often shares the topic.
      if (hasMatched) return undefined;
      const problem = `lacks the wheels' joints: it has ${names.slice(0, MOST_NAMED).map(quote).join(', ') || 'none'}`;
      throw badMessage(problem, 'Name them in the rig, as joints: {left: [NAME], right: [NAME]}.');
    }
    hasMatched = true;
    const rates = SIDES.map((side) => valuesOf(joints[side], names, velocity));
    if (config.jointField !== 'position' && rates.flat().every(Number.isFinite))
      return { left: mean(rates[0]), right: mean(rates[1]) };

    const angles = SIDES.map((side) => valuesOf(joints[side], names, position));
    if (!angles.flat().every(Number.isFinite))
      throw config.jointField === 'position'
        ? badMessage('has no position for each wheel', 'Publish it, or remove jointField from the rig.')
        : badMessage('has neither a velocity nor a position for each wheel', 'Publish one of them.');
    const before = last;
    last = { t, angles };
    if (!before || t <= before.t || t - before.t > LONGEST_STEP) return undefined;
    const [left, right] = angles.map((side, i) =>
      mean(side, (to, k) => turned(before.angles[i][k], to) / (t - before.t)),
    );
    return { t: (before.t + t) / 2, left, right };
  };
}
