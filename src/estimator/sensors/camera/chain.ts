// The derivatives of a view's own variables (see track-layout.ts) by the state. They are those of
// fusion/linearize.ts for a bare pose, written straight into the view's links, because an update has hundreds of views.
import type { Mat3 } from '../../../math/mat3.js';
import { arena } from '../../../math/track-kernels.js';
import {
  LINK_COLUMN,
  LINK_VALUES,
  VIEW_FIRST_LINK,
  VIEW_INTRINSICS,
  VIEW_LINKS,
  VIEW_MORE_OWN,
} from '../../../math/track-layout.js';
import { add, cross, sub, type Vec3 } from '../../../math/vec3.js';
import type { SensorPose } from '../../fusion/measurement.js';
import type { Updater } from '../../fusion/updater.js';
import type { Block } from '../../state/covariance.js';
import { LAYOUT, POSE_SIZE, poseBlock } from '../../state/state.js';
import type { InterpolatedPose, NodeJacobian } from '../../trajectory/interpolate.js';
import type { NormalEquations } from './normal-equations.js';
import type { TimedPose } from './shutter.js';

/** The camera's poses around a rolling shutter's frame, on the nodes of the frame's own pose. */
export type Readout = (TimedPose & { imu: InterpolatedPose })[];

/** Where δθ and δp start among the own variables. */
const OWN = { rotation: 0, position: 3 };

/** Appends links to a view, one block of the state at a time. */
class Links {
  readonly #view: number;
  readonly #equations: NormalEquations;
  readonly #linkSize: number;
  #block = 0;

  constructor(view: number, ownSize: number, equations: NormalEquations) {
    this.#view = view;
    this.#equations = equations;
    this.#linkSize = LINK_VALUES + 2 * ownSize;
    arena.numbers[view + VIEW_FIRST_LINK] = arena.borrow(0) - view;
  }

  /** Starts the links of a block, all 0. */
  open(block: Block): void {
    const count = (block.size + 1) >> 1;
    const column = this.#equations.columnOf(block);
    this.#block = arena.allocate(count * this.#linkSize);
    for (let k = 0; k < count; k++) arena.numbers[this.#block + k * this.#linkSize + LINK_COLUMN] = column + 2 * k;
    arena.numbers[this.#view + VIEW_LINKS] += count;
  }

  /** Where the derivative of an own variable by an entry of the open block lies. The next own variable's is 2 further on. */
  indexOf(own: number, entry: number): number {
    return this.#block + (entry >> 1) * this.#linkSize + LINK_VALUES + 2 * own + (entry & 1);
  }

  setMatrix(own: number, M: Mat3): void {
    for (let i = 0; i < 3; i++) for (let j = 0; j < 3; j++) arena.numbers[this.indexOf(own + i, j)] = M[3 * i + j];
  }

  setVector(own: number, v: Vec3): void {
    for (let i = 0; i < 3; i++) arena.numbers[this.indexOf(own + i, 0)] = v[i];
  }
}

/**
 * Adds `factor` times δθ = A δθⱼ and δp = weight δpⱼ + B δθⱼ + δθ × lever to the six own variables from `own`, in the
 * open block.
 */
function linkNode(
  links: Links,
  own: number,
  { weight, rotationByRotation: A, positionByRotation: B }: NodeJacobian,
  lever: Vec3,
  factor: number,
): void {
  const { numbers } = arena;
  for (let j = 0; j < 3; j++) {
    const turn = links.indexOf(own + OWN.rotation, LAYOUT.rotation + j);
    const shift = links.indexOf(own + OWN.position, LAYOUT.rotation + j);
    const x = factor * A[j];
    const y = factor * A[3 + j];
    const z = factor * A[6 + j];
    numbers[turn] += x;
    numbers[turn + 2] += y;
    numbers[turn + 4] += z;
    numbers[shift] += factor * B[j] + y * lever[2] - z * lever[1];
    numbers[shift + 2] += factor * B[3 + j] + z * lever[0] - x * lever[2];
    numbers[shift + 4] += factor * B[6 + j] + x * lever[1] - y * lever[0];
    numbers[links.indexOf(own + OWN.position + j, LAYOUT.position + j)] += factor * weight;
  }
}

/**
 * The rates of δθ and δp across a readout, by the node with this index. Without them a rolling shutter would seem to
 * show the scale, since a stretched path would not move its rows.
 */
function linkRates(links: Links, own: number, index: number, [before, after]: Readout): void {
  const perSecond = 1 / (after.t - before.t);
  linkNode(links, own, after.imu.nodes[index], sub(after.p, after.imu.p), perSecond);
  linkNode(links, own, before.imu.nodes[index], sub(before.p, before.imu.p), -perSecond);
}

/** Gives the view that was stored last its sums and its links. The mount and the time offset move all its rows alike. */
export function chainView(
  view: number,
  { calibration, filter }: Updater,
  pose: SensorPose,
  equations: NormalEquations,
  readout?: Readout,
): void {
  const { rotation, translation, timeOffset, intrinsics, readoutTime } = calibration;
  const ownRates = POSE_SIZE + (intrinsics.block?.size ?? 0);
  const ownSize = ownRates + (readout ? POSE_SIZE + (readoutTime?.block?.size ?? 0) : 0);
  arena.numbers[view + VIEW_INTRINSICS] = ownRates - POSE_SIZE;
  arena.numbers[view + VIEW_MORE_OWN] = ownSize - POSE_SIZE;
  // The sums: a triangle of pairs, over the residual and the own variables.
  arena.allocate((ownSize + 1) * (ownSize + 2));
  const links = new Links(view, ownSize, equations);
  const lever = sub(pose.p, pose.imu.p);
  const { nodes } = pose.imu;
  for (let k = 0; k < nodes.length; k++) {
    // At a clone's own time, the other nodes have zero weight in the pose.
    if (!readout && nodes[k].weight === 0) continue;
    links.open(poseBlock(nodes[k].node));
    linkNode(links, 0, nodes[k], lever, 1);
    if (readout) linkRates(links, ownRates, k, readout);
  }
  if (rotation.block) {
    links.open(rotation.block);
    links.setMatrix(OWN.rotation, pose.R);
  }
  if (translation.block) {
    links.open(translation.block);
    links.setMatrix(OWN.position, pose.R_denoised ?? pose.imu.R);
  }
  if (timeOffset.block) {
    const rate = filter.trajectory.denoisedRateOf(pose.imu);
    links.open(timeOffset.block);
    links.setVector(OWN.rotation, rate);
    links.setVector(OWN.position, add(pose.imu.velocity, cross(rate, lever)));
  }
  if (intrinsics.block) {
    links.open(intrinsics.block);
    for (let j = 0; j < intrinsics.block.size; j++) arena.numbers[links.indexOf(POSE_SIZE + j, j)] = 1;
  }
  if (readout && readoutTime?.block) {
    links.open(readoutTime.block);
    arena.numbers[links.indexOf(ownSize - 1, 0)] = 1;
  }
}
