// Poses, and what was measured of them. Errors of a relative pose are δθ and then δp, in the axes of its first pose.
import type { Transform } from '../../math/se3.js';
import type { SmallMatrix } from '../../math/small-matrix.js';
import type { Vec3 } from '../../math/vec3.js';

/** Its error is log(R_fromᵀ R_to R_measuredᵀ), and then R_fromᵀ (p_to − p_from) − p_measured. */
export interface Edge {
  from: number;
  to: number;
  T_from_to: Transform;
  /** 6x6. It is singular where a scan left a direction free. */
  information: SmallMatrix;
  /** A loop may be false, and then has no effect. Odometry is always believed. */
  isLoop: boolean;
}

/** The direction of up, in a pose's own axes. */
export interface GravityPrior {
  node: number;
  up: Vec3;
  /** Radians. */
  sigma: number;
}

/** The measured world position of a point that is fixed to a pose. It may be an outlier. */
export interface PositionPrior {
  node: number;
  lever: Vec3;
  position: Vec3;
  /** Along each of the world's axes, metres. */
  sigma: Vec3;
}

export interface PoseGraph {
  /** T_world_node, as first guesses. What no prior fixes stays as the first pose has it. */
  poses: Transform[];
  edges: Edge[];
  gravity: GravityPrior[];
  positions: PositionPrior[];
}

export interface Solution {
  poses: Transform[];
  /** For each edge and each position: from 1 for one that is believed, to 0 for one that is rejected. */
  edgeWeights: Float64Array;
  positionWeights: Float64Array;
}
