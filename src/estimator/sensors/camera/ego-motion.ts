import { unproject } from '../../../math/lens.js';
import { applyTransposed } from '../../../math/mat3.js';
import { log, partialTurn } from '../../../math/so3.js';
import { scale, type Vec3 } from '../../../math/vec3.js';
import { type CameraConfig, lensOf, type TracksPacket } from '../../../protocol/sensors/camera.js';
import { type EgoMotionSource, INCREMENT_SECONDS } from '../ego-motion.js';
import { type BearingPair, relateViews } from './two-views.js';

const TRACKS = { fewest: 12, most: 60, lasting: 0.6 };

export const cameraEgoMotion: EgoMotionSource<
  CameraConfig,
  TracksPacket,
  { t: number; pixels: Map<number, [number, number]> }
> = {
  isCostly: true,
  rigKeys: ['intrinsics'],
  observe(history, { t, ids, uv }, config) {
    const { previous } = history;
    if (previous && t - previous.t < INCREMENT_SECONDS) return undefined;
    const shared = Array.from(ids).filter((id) => previous?.pixels.has(id));
    // A longer increment shows the direction better, as long as most tracks last.
    if (previous && t - previous.t < 2 * INCREMENT_SECONDS && shared.length > TRACKS.lasting * previous.pixels.size)
      return undefined;
    const pixels = new Map(Array.from(ids, (id, k): [number, [number, number]] => [id, [uv[2 * k], uv[2 * k + 1]]]));
    history.previous = { t, pixels };
    if (!previous) return undefined;

    const lens = lensOf(config);
    const bearingOf = (pixel?: [number, number]): Vec3 | undefined => pixel && unproject(lens, ...pixel);
    const pairs = shared
      .filter((_, k) => k % Math.ceil(shared.length / TRACKS.most) === 0)
      .map((id) => [bearingOf(previous.pixels.get(id)), bearingOf(pixels.get(id))] as const)
      .filter((pair): pair is BearingPair => pair.every(Boolean));
    if (pairs.length < TRACKS.fewest) return undefined;

    const [sigma, seconds] = [config.noise / lens.values[0], t - previous.t];
    const { R_first_second, direction, parallax } = relateViews(pairs, sigma);
    const turn = log(R_first_second);
    return {
      from: previous.t,
      to: t,
      // Without a direction of travel, the parallax may have passed for a turn, so it adds to the sigma.
      turn: { rate: scale(turn, 1 / seconds), sigma: (direction ? 2 * sigma : 2 * parallax + sigma) / seconds },
      travel: direction && {
        kind: 'direction',
        vector: applyTransposed(partialTurn(turn, 0.5), direction),
        sigma: (4 * sigma) / parallax / Math.sqrt(pairs.length),
      },
    };
  },
};
