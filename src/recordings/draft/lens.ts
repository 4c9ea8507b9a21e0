// A camera's lens in a draft, from any source.
import type { Optics } from '../kalibr/camera-chain.js';
import { isRectified, opticsOf } from './camera-info.js';
import type { SensorDraft } from './sensor-draft.js';
import type { Stream } from './survey.js';

const CALIBRATE = 'Give its lens here, or a Kalibr camera chain with --kalibr.';

export function setLens(camera: SensorDraft, optics: Optics, source: string): void {
  const { model, resolution, intrinsics, distortion } = optics;
  const size = camera.imageSize ?? resolution;
  camera.lensFault = undefined;
  camera.set('model', model);
  camera.set('resolution', size);
  camera.set('intrinsics', intrinsics, `From ${source}.`);
  camera.set('distortion', distortion);
  const [kx, ky] = size.map((side, i) => side / resolution[i]);
  if (kx === 1 && ky === 1) return;
  const mismatch = `The images are ${size.join('x')}, but ${source} is for ${resolution.join('x')}.`;
  if (!(Math.abs(kx / ky - 1) < 0.01))
    return withoutLens(camera, `${mismatch} Calibrate it at the size that is recorded.`);
  const [fx, fy, cx, cy] = intrinsics;
  // The centre of the first pixel is 0, so it is the edge at -0.5 that stays in place.
  const scaled = [fx * kx, fy * ky, (cx + 0.5) * kx - 0.5, (cy + 0.5) * ky - 0.5];
  camera.guess('intrinsics', scaled, `${mismatch} Scaled to fit: check that they were resized, and not cropped.`);
}

/** A made-up lens would harm the estimate, so the camera waits, commented out, for its real one. */
export function withoutLens(camera: SensorDraft, reason: string): void {
  const [width, height] = camera.imageSize ?? [640, 480];
  camera.fields.delete('model');
  camera.fields.delete('distortion');
  camera.set('resolution', [width, height], camera.imageSize ? undefined : 'A placeholder.');
  camera.set('intrinsics', [width, width, width / 2, height / 2], 'A placeholder for fx, fy, cx, cy.');
  camera.lensFault = reason;
}

export function draftLens(camera: SensorDraft, { topic, info }: Stream): void {
  if (!info) return withoutLens(camera, `The recording has no calibration of it. ${CALIBRATE}`);
  const found = opticsOf(info, isRectified(topic));
  if (typeof found === 'string') return withoutLens(camera, `${found} ${CALIBRATE}`);
  setLens(camera, found.optics, `${isRectified(topic) ? 'the rectified projection in ' : ''}${info.topic}`);
  if (found.fit === undefined) return;
  const comment = `Fitted to its rational model, within ${found.fit.toFixed(2)} px. Check that its innovation in mins run is near 1.`;
  camera.guess('distortion', found.optics.distortion, comment);
}
