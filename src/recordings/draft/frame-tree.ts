import { transposedMul } from '../../math/mat3.js';
import { compose, IDENTITY_TRANSFORM, invert, type Transform } from '../../math/se3.js';
import { log } from '../../math/so3.js';
import { distance, norm } from '../../math/vec3.js';

/** fixed: from /tf_static. steady: from /tf, and it did not change. */
type Hold = 'fixed' | 'steady' | 'moving';

export interface Link {
  T: Transform;
  hold: Hold;
}

/** In metres and radians. */
const STILL = 1e-4;

const looser = (a: Hold, b: Hold): Hold => (a === 'moving' || b === 'fixed' ? a : b);

const differ = (a: Transform, b: Transform): boolean =>
  distance(a.p, b.p) > STILL || norm(log(transposedMul(a.R, b.R))) > STILL;

/** ROS's tf: each frame has one parent. */
export class FrameTree {
  readonly #parents = new Map<string, Link & { parent: string }>();

  add(parent: string, child: string, T_parent_child: Transform, isStatic: boolean): void {
    const known = this.#parents.get(child);
    if (isStatic || !known)
      this.#parents.set(child, { parent, T: T_parent_child, hold: isStatic ? 'fixed' : 'steady' });
    else if (known.hold === 'steady' && (known.parent !== parent || differ(known.T, T_parent_child)))
      known.hold = 'moving';
  }

  /** Every frame that a transform names. */
  get names(): string[] {
    return [...new Set([...this.#parents].flatMap(([child, { parent }]) => [child, parent]))];
  }

  childrenOf(frame: string): string[] {
    return [...this.#parents].filter(([, { parent }]) => parent === frame).map(([child]) => child);
  }

  /** T_a_b, which maps b's points into a, through their nearest common ancestor. */
  between(a: string | undefined, b: string | undefined): Link | undefined {
    if (!a || !b) return undefined;
    const aboveA = this.#ancestors(a);
    for (const [ancestor, fromB] of this.#ancestors(b)) {
      const fromA = aboveA.get(ancestor);
      if (fromA) return { T: compose(invert(fromA.T), fromB.T), hold: looser(fromA.hold, fromB.hold) };
    }
    return undefined;
  }

  /** T_ancestor_frame for the frame itself and each one above it. A loop ends the walk. */
  #ancestors(frame: string): Map<string, Link> {
    let link: Link = { T: IDENTITY_TRANSFORM, hold: 'fixed' };
    const found = new Map([[frame, link]]);
    for (let up = this.#parents.get(frame); up && !found.has(up.parent); up = this.#parents.get(up.parent)) {
      link = { T: compose(up.T, link.T), hold: looser(up.hold, link.hold) };
      found.set(up.parent, link);
    }
    return found;
  }
}
