import type { Transform } from '../../math/se3.js';
import { norm } from '../../math/vec3.js';
import type { PoseGraph } from './pose-graph.js';

const isFinitePose = ({ R, p }: Transform): boolean => R.every(Number.isFinite) && p.every(Number.isFinite);

/** Throws for the first entry that cannot be solved. Graphs come from our own code, so that is no InputError. */
export function checkGraph({ poses, edges, gravity, positions }: PoseGraph): void {
  const isNode = (node: number): boolean => Number.isInteger(node) && node >= 0 && node < poses.length;
  const check = <T>(name: string, entries: readonly T[], need: string, isSound: (entry: T) => boolean): void => {
    const index = entries.findIndex((entry) => !isSound(entry));
    if (index >= 0) throw new RangeError(`The pose graph's ${name}[${index}] needs ${need}.`);
  };
  const known = `from 0 to ${poses.length - 1}`;
  check('poses', poses, 'finite numbers', isFinitePose);
  check('edges', edges, `two different nodes ${known}`, ({ from, to }) => isNode(from) && isNode(to) && from !== to);
  check('edges', edges, 'a finite T_from_to', ({ T_from_to }) => isFinitePose(T_from_to));
  check(
    'edges',
    edges,
    'a finite 6x6 information',
    ({ information }) => information.length === 36 && information.every(Number.isFinite),
  );
  check('gravity', gravity, `a node ${known}`, ({ node }) => isNode(node));
  check(
    'gravity',
    gravity,
    'a direction for up, and a positive sigma',
    ({ up, sigma }) => up.every(Number.isFinite) && norm(up) > 0 && sigma > 0,
  );
  check('positions', positions, `a node ${known}`, ({ node }) => isNode(node));
  check(
    'positions',
    positions,
    'a finite lever and position, and positive sigmas',
    ({ lever, position, sigma }) => [...lever, ...position].every(Number.isFinite) && sigma.every((value) => value > 0),
  );
}
