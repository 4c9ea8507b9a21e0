// A 2D laser's local map: the features of its scans, averaged into landmarks, in a spatial hash.
import { type Transform, transformPoint } from '../../math/se3.js';
import { selectInPlace } from '../../math/select.js';
import type { Vec3 } from '../../math/vec3.js';
import { countOf, FEATURE, type Features, SPACING } from './features.js';

/** A landmark's fields, after those of a feature. It is trusted once it is seen at `trustedAt` or later. */
export const LANDMARK = { ...FEATURE, sightings: 7, trustedAt: 8, seenAt: 9, isUsed: 10, size: 11 } as const;

export interface LineMap {
  records: Float64Array;
  count: number;
  /** The first landmark of each bucket, and the next of each landmark, counted from 1. */
  readonly heads: Uint16Array;
  next: Uint16Array;
  /** The times of its first and its latest scan. */
  readonly startedAt: number;
  grownAt: number;
  prunedAt: number;
}

const { x: X, y: Y, nx: NX, ny: NY, variance: VARIANCE, tilt: TILT, reach: REACH, size: SIZE } = LANDMARK;
const { sightings: SIGHTINGS, trustedAt: TRUSTED_AT, seenAt: SEEN_AT } = LANDMARK;

/** In place of a landmark's record, for a feature that found none. */
export const NONE = -1;
export const MOST_LANDMARKS = 8192;
const CELL = 0.5;
/** The hash is a torus of this many cells a side. */
const SIDE = 64;
/** A landmark is used once it has been seen in one place for this many seconds, which somebody who walks is not. */
export const PROBATION = 0.55;
/** A landmark with this many sightings stays where it is, so that it cannot follow a slow error or a slow object. */
const SETTLED = 12;
/** Seconds for which a landmark is kept after its last sighting. */
const LIFE = { trusted: 30, other: 1.5 };
const SECONDS_BETWEEN_PRUNINGS = 1;
/** A full map is pruned to this share. */
const PRUNED_SHARE = 0.8;
/** Two pieces may be of one line if the cosine between their normals exceeds this. */
export const ALIKE = 0.8;
/** Radians. To be averaged, their normals must agree to this, or to three of their sigmas. */
const SAME_NORMAL = 0.15;

export const createLineMap = (t: number): LineMap => ({
  records: new Float64Array(SIZE * 512),
  count: 0,
  heads: new Uint16Array(SIDE * SIDE),
  next: new Uint16Array(512),
  startedAt: t,
  grownAt: t,
  prunedAt: t,
});

const cellOf = (value: number): number => Math.floor(value / CELL);
const bucketOf = (cellX: number, cellY: number): number => (cellX & (SIDE - 1)) * SIDE + (cellY & (SIDE - 1));

function link({ records, heads, next }: LineMap, index: number): void {
  const bucket = bucketOf(cellOf(records[SIZE * index + X]), cellOf(records[SIZE * index + Y]));
  next[index] = heads[bucket];
  heads[bucket] = index + 1;
}

/** A young map has no trusted landmarks, so all of them must serve. */
export const isYoung = ({ startedAt, grownAt }: LineMap): boolean => grownAt < startedAt + PROBATION;

const isTrusted = (records: Float64Array, at: number): boolean => records[at + SEEN_AT] >= records[at + TRUSTED_AT];

export function distrust(records: Float64Array, at: number, t: number): void {
  records[at + TRUSTED_AT] = t + PROBATION;
}

/** A feature in the map's frame. A call would box its numbers if it took them one by one. */
export const placed = new Float64Array(FEATURE.size);

export function place(features: Features, index: number, { R, p }: Transform): void {
  const at = FEATURE.size * index;
  placed[X] = R[0] * features[at + X] + R[1] * features[at + Y] + p[0];
  placed[Y] = R[3] * features[at + X] + R[4] * features[at + Y] + p[1];
  placed[NX] = R[0] * features[at + NX] + R[1] * features[at + NY];
  placed[NY] = R[3] * features[at + NX] + R[4] * features[at + NY];
  placed[VARIANCE] = features[at + VARIANCE];
  placed[TILT] = features[at + TILT];
  placed[REACH] = features[at + REACH];
}

/** How far from the placed feature its landmark may lie: across its line, in all, and as the cosine of its turn. */
export const gate = { across: 0.5, distance: 0.5, cosine: ALIKE };

/** The record of the nearest landmark of the placed feature's kind within the gate, or NONE. */
export function nearest({ records, heads, next }: LineMap, trustedOnly: boolean): number {
  const x = placed[X];
  const y = placed[Y];
  const nx = placed[NX];
  const ny = placed[NY];
  const isPost = nx === 0 && ny === 0;
  const { across, distance, cosine } = gate;
  let best = NONE;
  let least = distance * distance;
  const lastY = cellOf(y + distance);
  for (let cellX = cellOf(x - distance), lastX = cellOf(x + distance); cellX <= lastX; cellX++) {
    for (let cellY = cellOf(y - distance); cellY <= lastY; cellY++) {
      for (let k = heads[bucketOf(cellX, cellY)]; k > 0; k = next[k - 1]) {
        const at = SIZE * (k - 1);
        const dx = x - records[at + X];
        const dy = y - records[at + Y];
        const square = dx * dx + dy * dy;
        if (square >= least || (trustedOnly && records[at + SEEN_AT] < records[at + TRUSTED_AT])) continue;
        const ownX = records[at + NX];
        const ownY = records[at + NY];
        const fits = isPost
          ? ownX === 0 && ownY === 0
          : nx * ownX + ny * ownY > cosine && Math.abs(dx * ownX + dy * ownY) < across;
        if (!fits) continue;
        best = at;
        least = square;
      }
    }
  }
  return best;
}

function add(map: LineMap, t: number): void {
  if (map.count === MOST_LANDMARKS) return;
  if (map.count === map.next.length) {
    const { records, next } = map;
    (map.records = new Float64Array(2 * records.length)).set(records);
    (map.next = new Uint16Array(2 * next.length)).set(next);
  }
  const { records } = map;
  const at = SIZE * map.count;
  records.set(placed, at);
  records[at + SIGHTINGS] = 1;
  records[at + TRUSTED_AT] = t + PROBATION;
  records[at + SEEN_AT] = t;
  records[at + LANDMARK.isUsed] = 0;
  link(map, map.count++);
}

/** Averages the placed feature into a landmark. A piece of line moves only across itself. */
function merge(records: Float64Array, at: number, t: number): void {
  records[at + SEEN_AT] = t;
  if (records[at + SIGHTINGS] >= SETTLED) return;
  const share = 1 / ++records[at + SIGHTINGS];
  const dx = placed[X] - records[at + X];
  const dy = placed[Y] - records[at + Y];
  const nx = records[at + NX];
  const ny = records[at + NY];
  records[at + VARIANCE] += share * (placed[VARIANCE] - records[at + VARIANCE]);
  if (nx === 0 && ny === 0) {
    records[at + X] += share * dx;
    records[at + Y] += share * dy;
    return;
  }
  records[at + X] += share * (dx * nx + dy * ny) * nx;
  records[at + Y] += share * (dx * nx + dy * ny) * ny;
  const turn = records[at + TILT] / (records[at + TILT] + placed[TILT]);
  const meanX = nx + turn * (placed[NX] - nx);
  const meanY = ny + turn * (placed[NY] - ny);
  const length = Math.sqrt(meanX * meanX + meanY * meanY);
  records[at + NX] = meanX / length;
  records[at + NY] = meanY / length;
  records[at + TILT] *= 1 - turn;
}

/** Adds a scan's features to the map, at a pose that turns only about z. */
export function insertFeatures(map: LineMap, features: Features, T_map_scan: Transform, t: number): void {
  map.grownAt = t;
  const known = new Int32Array(countOf(features));
  for (let k = 0; k < known.length; k++) {
    place(features, k, T_map_scan);
    gate.across = 4 * Math.sqrt(placed[VARIANCE]);
    gate.distance = Math.max(gate.across, placed[REACH] > 0 ? SPACING : 0);
    gate.cosine = Math.max(1 - Math.max(SAME_NORMAL ** 2, 9 * placed[TILT]) / 2, ALIKE);
    known[k] = nearest(map, false);
  }
  for (let k = 0; k < known.length; k++) {
    place(features, k, T_map_scan);
    if (known[k] === NONE) add(map, t);
    else merge(map.records, known[k], t);
  }
}

/** Keeps the map within its bounds in time and memory. */
export function pruneLineMap(map: LineMap, t: number): void {
  const { records, count } = map;
  const isFull = count === MOST_LANDMARKS;
  if (t - map.prunedAt < SECONDS_BETWEEN_PRUNINGS && !isFull) return;
  const expiry = (at: number): number => records[at + SEEN_AT] + (isTrusted(records, at) ? LIFE.trusted : LIFE.other);
  const expiries = isFull ? new Float64Array(count).map((_, k) => expiry(k * SIZE)) : undefined;
  const until = expiries ? Math.max(t, selectInPlace(expiries, Math.floor((1 - PRUNED_SHARE) * count))) : t;
  map.prunedAt = t;
  map.count = 0;
  map.heads.fill(0);
  for (let at = 0; at < SIZE * count; at += SIZE) {
    if (expiry(at) <= until) continue;
    if (at > SIZE * map.count) records.copyWithin(SIZE * map.count, at, at + SIZE);
    link(map, map.count++);
  }
}

/** x, y, z of the trusted landmarks, which are laid at `height` in the map. */
export function landmarkPoints({ records, count }: LineMap, T_world_map: Transform, height: number): Float32Array {
  const points: Vec3[] = [];
  for (let at = 0; at < SIZE * count; at += SIZE)
    if (isTrusted(records, at)) points.push(transformPoint(T_world_map, [records[at + X], records[at + Y], height]));
  return Float32Array.from(points.flat());
}
