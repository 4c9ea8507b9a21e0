// Depth images, which come on the same kind of topic as a camera's, and with a CameraInfo.
import { viewOf } from '../../system/byte-views.js';
import { bytesOf, type Data } from '../ros/messages/common.js';
import type { Stream } from './survey.js';

/** Of an Image or a CompressedImage that has been read without an error. */
export interface ImageFields {
  width?: number;
  height?: number;
  step?: number;
  encoding?: string;
  format?: string;
  is_bigendian?: number | boolean;
  data?: Data;
}

/** Millimetres. No depth camera measures nearer. */
const NEAREST = 100;

/** A pixel without a depth is 0, and none lies between that and the nearest depth. Dark pixels have all small values. */
function hasHoles({ width = 0, height = 0, step = 0, is_bigendian, data = [] }: ImageFields): boolean {
  const bytes = bytesOf(data);
  const view = viewOf(bytes);
  let [holes, dark] = [0, 0];
  for (let y = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      const value = view.getUint16(y * step + 2 * x, !is_bigendian);
      if (value === 0) holes++;
      else if (value < NEAREST) dark++;
    }
  }
  return holes > 0.005 * width * height && holes < width * height && dark < 0.01 * holes;
}

export function lookAtSixteenBits(image: ImageFields): Stream['sixteenBits'] {
  if (!/^(16uc1|mono16)/i.test(image.encoding ?? image.format ?? '')) return undefined;
  return { hasHoles: image.encoding !== undefined && hasHoles(image) };
}

/** The last word that says what is seen decides, but not the "color" of aligned_depth_to_color. */
function isNamedForDepth(topic: string): boolean {
  const words = topic
    .replace(/(depth)_to_[a-z]+|[a-z]+_to_(depth)/gi, '$1$2')
    .match(/depth|disparity|infra|colou?r|rgb|mono|(?<![a-z])ir(?![a-z])/gi);
  return /^d/i.test(words?.at(-1) ?? '');
}

/** Why a camera's stream cannot be tracked, if it holds depths. */
export function depthFlaw({ topic, sixteenBits }: Stream): string | undefined {
  if (sixteenBits?.hasHoles) return 'By its 16 bits and its holes it holds depths, which cannot be tracked.';
  // A depth camera's other images have 8 bits.
  const name = sixteenBits ? topic : topic.replace(/depth_?cam/gi, '');
  return isNamedForDepth(name) ? 'By its name it holds depths, which cannot be tracked.' : undefined;
}
