import { checkRange } from '../../../protocol/check-range.js';
import { InputError, quote } from '../../../protocol/input-error.js';

export interface CameraOptions {
  /** Feature tracks, or rendered grey images. */
  output?: 'tracks' | 'pixels';
  /** The share of tracks that jump, drift or are wild in single frames. */
  outlierRate?: number;
  /** The share of this camera's view that a moving object hides and fills with tracks of its own. */
  movingShare?: number;
  /** Mean seconds until the tracker loses a landmark, and finds it again under a new id. */
  trackLife?: number;
  /** Standard deviation of an image's noise, grey levels. */
  imageNoise?: number;
  /** Each image's brightness is off by up to this share. */
  flicker?: number;
}

export type CameraSettings = Required<CameraOptions>;

export const CAMERA_DEFAULTS: CameraSettings = {
  output: 'tracks',
  outlierRate: 0,
  movingShare: 0,
  trackLife: Infinity,
  imageNoise: 2,
  flicker: 0,
};

const ONLY_FOR = { tracks: ['outlierRate', 'movingShare', 'trackLife'], pixels: ['imageNoise', 'flicker'] } as const;

export function checkCameraSettings(settings: CameraSettings, path: (key: string) => string): void {
  const { output } = settings;
  if (!Object.hasOwn(ONLY_FOR, output))
    throw new InputError('bad_config', path('output'), `is ${quote(output)}`, 'Give tracks or pixels.');
  checkRange(path('outlierRate'), settings.outlierRate, 0, 1);
  checkRange(path('movingShare'), settings.movingShare, 0, 0.8);
  checkRange(path('trackLife'), settings.trackLife, 0.01);
  checkRange(path('imageNoise'), settings.imageNoise, 0, 255);
  checkRange(path('flicker'), settings.flicker, 0, 1);
  const other = output === 'tracks' ? 'pixels' : 'tracks';
  const idle = ONLY_FOR[other].find((key) => settings[key] !== CAMERA_DEFAULTS[key]);
  if (idle)
    throw new InputError('bad_config', path(idle), `does nothing to ${output}`, `Remove it, or set output: ${other}.`);
}
