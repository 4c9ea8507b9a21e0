import type { Random } from '../../../math/random.js';

/** How far a bad track is off, in pixels, at the seconds since it began. */
export type Fault = (age: number) => [number, number];

function offset(length: number, random: Random): [number, number] {
  const angle = random.between(0, 2 * Math.PI);
  return [length * Math.cos(angle), length * Math.sin(angle)];
}

/** The tracker snaps to a corner nearby, and stays there. */
function jump(random: Random): Fault {
  const [when, by] = [random.between(0.05, 0.5), offset(random.between(8, 40), random)];
  return (age) => (age < when ? [0, 0] : by);
}

/** The corner slides along an edge. */
function drift(random: Random): Fault {
  const [du, dv] = offset(random.between(5, 30), random);
  return (age) => [du * age, dv * age];
}

/** Single frames are matched wrongly. */
const wild =
  (random: Random): Fault =>
  () =>
    random.uniform() < 0.25 ? offset(random.between(10, 60), random) : [0, 0];

const KINDS = [jump, drift, wild];

export const drawFault = (random: Random): Fault => KINDS[Math.floor(random.between(0, KINDS.length))](random);
