// The tracker's job done by single-threaded OpenCV, on the same images.
import { execFileSync, spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import type { TrackerFrame } from '#src/vision/index.js';

/** Debian's, which is the one that sees python3-opencv. */
const PYTHON = '/usr/bin/python3';
const SCRIPT = fileURLToPath(new URL('../../bench/opencv.py', import.meta.url));

export const OPENCV_MISSING = `No comparison with OpenCV: ${PYTHON} cannot import cv2. On Debian, install python3-opencv.`;

export interface OpenCvFigures {
  /** CPU time for a stereo pair, in the median pass. */
  milliseconds: number;
  /** In an image. */
  tracks: number;
}

/** `frames` are of the cameras left and right. Undefined where OpenCV is not installed. */
export function timeOpenCv(
  frames: TrackerFrame[],
  options: { features: number; passes: number },
): OpenCvFigures | undefined {
  if (spawnSync(PYTHON, ['-c', 'import cv2']).status !== 0) return undefined;
  const images = ['left', 'right'].flatMap((name) =>
    frames.filter(({ camera }) => camera === name).map(({ image }) => image),
  );
  const args = [SCRIPT, images[0].width, images[0].height, options.features, options.passes].map(String);
  const input = Buffer.concat(images.map(({ data }) => data));
  return JSON.parse(execFileSync(PYTHON, args, { input, encoding: 'utf8' })) as OpenCvFigures;
}
