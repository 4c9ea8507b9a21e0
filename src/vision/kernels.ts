// The bridge to math/kernels/image. Nothing in its memory outlives a frame, so all robots on a thread share it.
import { readFileSync } from 'node:fs';
import { growMemory } from '../math/wasm-memory.js';
import type { GreyImage, Point } from './types.js';
import type { Warp } from './warp.js';

/** Images are passed as the addresses of their planes. */
interface Kernels {
  memory: WebAssembly.Memory;
  placement: WebAssembly.Global;
  soften(from: number, to: number): void;
  halve(from: number, to: number): void;
  bestCorner(image: number, left: number, top: number, width: number, height: number): number;
  followPoint(from: number, to: number, u: number, v: number, top: number): void;
  alignPatch(patch: number, u: number, v: number, image: number, stiffness: number): number;
  beginSearch(patch: number): void;
  searchSegment(image: number, u0: number, v0: number, u1: number, v1: number, reach: number): void;
  takeBest(): number;
}

export interface Pyramid {
  readonly width: number;
  readonly height: number;
  /** The plane of each level, from full size down. */
  readonly levels: readonly number[];
}

export interface Placement extends Point {
  /** Takes offsets in a patch to offsets in the image. */
  readonly warp: Warp;
}

const module = new WebAssembly.Module(readFileSync(new URL('kernels.wasm', import.meta.url)));
export const kernels = new WebAssembly.Instance(module).exports as unknown as Kernels;

export const PATCH_SIDE = 18;
const PLANE_BYTES = 12;
/** Kernels read and write whole vectors at an image's end. */
const SLACK_BYTES = 64;
const SMALLEST_SIDE = 16;
const PLACEMENT = (kernels.placement.value as number) / 4;
const PATCH_PLANE = kernels.memory.buffer.byteLength;
const PATCH_PIXELS = PATCH_PLANE + 16;
const FIRST_PYRAMID = PATCH_PLANE + 512;

let bytes = new Uint8Array(0);
let words = new Int32Array(0);
let floats = new Float32Array(0);

function growTo(end: number): void {
  if (end <= bytes.length) return;
  growMemory(kernels.memory, end);
  const { buffer } = kernels.memory;
  [bytes, words, floats] = [new Uint8Array(buffer), new Int32Array(buffer), new Float32Array(buffer)];
}

function levelSizes({ width, height }: GreyImage): number[][] {
  const sizes = [[width, height]];
  while (sizes.length < 2 || Math.min(width, height) >= 2 * SMALLEST_SIDE)
    sizes.push([(width = (width + 1) >> 1), (height = (height + 1) >> 1)]);
  return sizes;
}

/** Valid until the next call. Building them anew for each frame costs too little to be worth a cache. */
export function buildPyramids(images: GreyImage[]): Pyramid[] {
  let next = FIRST_PYRAMID;
  const take = (length: number): number => {
    const address = next;
    growTo((next += 16 * Math.ceil((length + SLACK_BYTES) / 16)));
    return address;
  };
  const layOut = (sizes: number[][]): number[] => {
    const planes = take(PLANE_BYTES * sizes.length);
    return sizes.map(([width, height], level) => {
      const [plane, pixels] = [planes + PLANE_BYTES * level, take(width * height)];
      words.set([pixels, width, height], plane / 4);
      return plane;
    });
  };
  return images.map((image) => {
    const [raw, ...levels] = layOut([[image.width, image.height], ...levelSizes(image)]);
    bytes.set(image.data, words[raw / 4]);
    // Interpolation is poor on sharp, noisy pixels, so even the full size is blurred a little.
    kernels.soften(raw, levels[0]);
    for (let level = 1; level < levels.length; level++)
      kernels.halve(level === 1 ? raw : levels[level - 1], levels[level]);
    return { width: image.width, height: image.height, levels };
  });
}

/** A copy of the full-size level's pixels under a patch. */
export function readPatch({ levels, width }: Pyramid, left: number, top: number): Uint8Array {
  const pixels = new Uint8Array(PATCH_SIDE * PATCH_SIDE);
  for (let row = 0, at = words[levels[0] / 4] + top * width + left; row < PATCH_SIDE; row++, at += width)
    for (let column = 0; column < PATCH_SIDE; column++) pixels[row * PATCH_SIDE + column] = bytes[at + column];
  return pixels;
}

/** Copies a patch's pixels into the kernels' memory. Returns their plane, which is valid until the next call. */
export function loadPatch(pixels: Uint8Array): number {
  words[PATCH_PLANE / 4] = PATCH_PIXELS;
  words[PATCH_PLANE / 4 + 1] = words[PATCH_PLANE / 4 + 2] = PATCH_SIDE;
  bytes.set(pixels, PATCH_PIXELS);
  return PATCH_PLANE;
}

export function writePlacement({ u, v }: Point, warp: Warp): void {
  floats[PLACEMENT] = u;
  floats[PLACEMENT + 1] = v;
  for (let k = 0; k < 4; k++) floats[PLACEMENT + 2 + k] = warp[k];
}

export const readPoint = (): Point => ({ u: floats[PLACEMENT], v: floats[PLACEMENT + 1] });

export const readWarp = (): Warp => [
  floats[PLACEMENT + 2],
  floats[PLACEMENT + 3],
  floats[PLACEMENT + 4],
  floats[PLACEMENT + 5],
];
