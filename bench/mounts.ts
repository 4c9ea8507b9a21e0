// Mounts of the simulated robots' sensors.
export const mount = (rotation: number[][], p: number[]): number[][] => [
  ...rotation.map((row, i) => [...row, p[i]]),
  [0, 0, 0, 1],
];
export const LEVEL = [
  [1, 0, 0],
  [0, 1, 0],
  [0, 0, 1],
];
export const AHEAD = [
  [0, 0, 1],
  [-1, 0, 0],
  [0, -1, 0],
];
export const TILTED = [
  [0.8, 0, 0.6],
  [0, 1, 0],
  [-0.6, 0, 0.8],
];
