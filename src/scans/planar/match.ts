// Finds a landmark for each feature, and sums what they say about the scan's yaw, x and y in the map.
import type { Transform } from '../../math/se3.js';
import type { SmallMatrix } from '../../math/small-matrix.js';
import type { Round } from '../register.js';
import { countOf, FEATURE, type Features, SPACING } from './features.js';
import { ALIKE, gate, isYoung, LANDMARK, type LineMap, nearest, NONE, place, placed } from './line-map.js';

export interface LineMatches extends Round {
  /** The record of each matched landmark. */
  landmarks: Int32Array;
  /** The number of features that lie on their landmarks, each counted from 0 to 1 by how well. */
  support: number;
  /** The same, with each counted less while its landmark is new. */
  matureSupport: number;
}

/** The places of yaw, x and y among a pose's δθ and δp. */
export const IN_PLANE = [2, 3, 4];

const { x: X, y: Y, nx: NX, ny: NY, variance: VARIANCE, tilt: TILT, reach: REACH } = FEATURE;
const { sightings: SIGHTINGS, seenAt: SEEN_AT, trustedAt: TRUSTED_AT } = LANDMARK;
const GATE_SIGMAS = 3.5;
/** Metres. A wider search finds more wrong landmarks than right ones. */
const WIDEST_GATE = 1;
/** A match at this many sigmas has a quarter of the weight. */
const ROBUST_SIGMAS = 3;
/** A new landmark may be somebody who pauses. Its weight against the others grows from `least` to 1 over `seconds`. */
const MATURITY = { least: 0.1, seconds: 3 };

/** The upper triangles of the information and the spurious information, and then the gradient. */
const sums = new Float64Array(15);
const [INFORMATION, SPURIOUS, GRADIENT] = [0, 6, 12];
const UPPER = [0, 1, 2, 1, 3, 4, 2, 4, 5];

function addSquare(at: number, weight: number, yaw: number, x: number, y: number): void {
  sums[at] += weight * yaw * yaw;
  sums[at + 1] += weight * yaw * x;
  sums[at + 2] += weight * yaw * y;
  sums[at + 3] += weight * x * x;
  sums[at + 4] += weight * x * y;
  sums[at + 5] += weight * y * y;
}

function addRow(weight: number, distance: number, yaw: number, x: number, y: number): void {
  addSquare(INFORMATION, weight, yaw, x, y);
  sums[GRADIENT] -= weight * distance * yaw;
  sums[GRADIENT + 1] -= weight * distance * x;
  sums[GRADIENT + 2] -= weight * distance * y;
}

function summedEquations(): Round['equations'] {
  const [information, spurious, gradient] = [new Float64Array(36), new Float64Array(36), new Float64Array(6)];
  for (let i = 0; i < 3; i++) {
    gradient[IN_PLANE[i]] = sums[GRADIENT + i];
    for (let j = 0; j < 3; j++) {
      information[6 * IN_PLANE[i] + IN_PLANE[j]] = sums[INFORMATION + UPPER[3 * i + j]];
      spurious[6 * IN_PLANE[i] + IN_PLANE[j]] = sums[SPURIOUS + UPPER[3 * i + j]];
    }
  }
  return { information, spurious, gradient };
}

/**
 * @param pose turns only about z
 * @param P the covariance of that pose: 6x6, δθ then δp, in the map's axes
 */
export function matchFeatures(
  map: LineMap,
  features: Features,
  pose: Transform,
  P: SmallMatrix,
  trustedOnly = !isYoung(map),
): LineMatches {
  const { records } = map;
  const landmarks = new Int32Array(countOf(features));
  let matched = 0;
  let support = 0;
  let matureSupport = 0;
  let maturities = 0;
  let poseVariances = 0;
  sums.fill(0);
  gate.cosine = ALIKE;
  for (let k = 0; k < landmarks.length; k++) {
    place(features, k, pose);
    const leverX = placed[X] - pose.p[0];
    const leverY = placed[Y] - pose.p[1];
    // The covariance that the pose gives the feature's place.
    const xx = P[21] - 2 * leverY * P[15] + leverY * leverY * P[14];
    const xy = P[22] + leverX * P[15] - leverY * P[16] - leverX * leverY * P[14];
    const yy = P[28] + 2 * leverX * P[16] + leverX * leverX * P[14];
    const isPost = placed[REACH] === 0;
    const loose = isPost ? xx + yy : placed[NX] ** 2 * xx + 2 * placed[NX] * placed[NY] * xy + placed[NY] ** 2 * yy;
    gate.across = GATE_SIGMAS * Math.sqrt(2 * placed[VARIANCE] + loose);
    gate.distance = Math.min(gate.across + (isPost ? 0 : placed[REACH] + SPACING), WIDEST_GATE);
    const at = nearest(map, trustedOnly);
    if (at === NONE) continue;

    const dx = placed[X] - records[at + X];
    const dy = placed[Y] - records[at + Y];
    const nx = records[at + NX];
    const ny = records[at + NY];
    const across = dx * nx + dy * ny;
    const square = isPost ? dx * dx + dy * dy : across * across;
    const own = placed[VARIANCE] + records[at + VARIANCE] / records[at + SIGHTINGS];
    const variance = own + (dy * nx - dx * ny) ** 2 * records[at + TILT];
    const age = (records[at + SEEN_AT] - records[at + TRUSTED_AT]) / MATURITY.seconds;
    const maturity = Math.min(Math.max(age, MATURITY.least), 1);
    const weight = maturity / (variance * (1 + square / (ROBUST_SIGMAS ** 2 * (variance + loose))) ** 2);
    if (isPost) {
      addRow(weight, dx, -leverY, 1, 0);
      addRow(weight, dy, leverX, 0, 1);
    } else {
      addRow(weight, across, leverX * ny - leverY * nx, nx, ny);
      addSquare(SPURIOUS, weight * records[at + TILT], leverX * nx + leverY * ny, -ny, nx);
    }
    landmarks[matched++] = at;
    const fit = 1 / (1 + square / (4 * own)) ** 2;
    support += fit;
    matureSupport += maturity * fit;
    maturities += maturity;
    poseVariances += loose;
  }
  for (let k = 0; k < sums.length && matched > 0; k++) sums[k] *= matched / maturities;
  return {
    landmarks: landmarks.subarray(0, matched),
    support,
    matureSupport,
    poseVariance: poseVariances / matched,
    equations: summedEquations(),
  };
}
