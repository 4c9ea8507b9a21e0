import { advance } from './advance.js';
import { refill, thin } from './corners.js';
import { buildPyramids, type Pyramid } from './kernels.js';
import { type CameraMemory, createCameraMemory, forgetViews, type TrackerMemory, type View } from './memory.js';
import { SAME_TIME, type Side, StereoPair } from './stereo.js';
import type { TrackerCamera, TrackerFrame } from './types.js';

type Cameras = Record<string, TrackerCamera>;

/** Seconds. After a longer gap, a camera starts afresh. */
const LONGEST_GAP = 1;
/** Seconds. Another camera's tracks are carried no further through time. */
const LONGEST_CARRY = 0.11;

/** Each other camera's view that is nearest to the time, if within `gap` of it. */
function partnersOf(memory: TrackerMemory, cameras: Cameras, name: string, t: number, gap: number): Side[] {
  return [...memory.cameras].flatMap(([other, { views }]) => {
    const view = views.reduce((a, b) => (Math.abs(b.t - t) < Math.abs(a.t - t) ? b : a));
    return other !== name && Math.abs(view.t - t) <= gap ? [{ name: other, camera: cameras[other], view }] : [];
  });
}

/** Compares the view with the `due` partners' views. */
function shareTracks(here: Side, own: CameraMemory, pyramid: Pyramid, partners: Side[], due: Side[]): void {
  const { view, camera } = here;
  for (const there of due) {
    view.tracks = new StereoPair(here, there, pyramid, own).share();
    view.compared.push(there.name);
  }
  const shared = new Set<number>();
  for (const partner of partners) for (const { id } of partner.view.tracks) shared.add(id);
  view.tracks = thin(camera, view.tracks, shared);
}

/** Forgets cameras that have left the rig or changed their size, and this one if its frames have broken off. */
function forgetCameras(memory: TrackerMemory, frame: TrackerFrame, cameras: Cameras): void {
  for (const [name, { image, views }] of memory.cameras) {
    const [width, height] = Object.hasOwn(cameras, name) ? cameras[name].resolution : [];
    const gap = frame.t - views[views.length - 1].t;
    const isBroken = name === frame.camera && !(gap > 0 && gap <= LONGEST_GAP);
    if (isBroken || image.width !== width || image.height !== height) memory.cameras.delete(name);
  }
}

/** Tracks one frame. Ids are negative and never reused, and name one landmark in all cameras; `uv` is in raw pixels. */
export function trackFrame(
  memory: TrackerMemory,
  frame: TrackerFrame,
  cameras: Cameras,
): { ids: number[]; uv: number[] } {
  const { camera: name, t, image, R_gyro_imu } = frame;
  const camera = cameras[name];
  forgetCameras(memory, frame, cameras);
  const own = memory.cameras.get(name) ?? createCameraMemory(image);
  const last = own.views.at(-1);
  const pyramids = buildPyramids(last ? [image, own.image] : [image]);
  const view: View = { t, R_gyro_imu, tracks: [], compared: [] };
  // The first frame of a synchronised pair had no partner when it came. The two are compared now, at their common
  // time, which is more exact than carrying the partner's tracks forward.
  const twins = last ? partnersOf(memory, cameras, name, last.t, SAME_TIME) : [];
  if (last) {
    const missed = twins.filter((twin) => !last.compared.includes(twin.name));
    if (missed.length > 0) shareTracks({ name, camera, view: last }, own, pyramids[1], twins, missed);
    view.tracks = advance(own, camera, last, view, pyramids);
  }
  const partners = partnersOf(memory, cameras, name, t, LONGEST_CARRY);
  const due = partners.filter((partner) => !twins.some((twin) => twin.view === partner.view));
  shareTracks({ name, camera, view }, own, pyramids[0], partners, due);
  view.tracks = refill(memory, camera, pyramids[0], view.tracks);
  own.image = image;
  own.views.push(view);
  memory.cameras.set(name, own);
  forgetViews(memory, name, Object.keys(cameras));
  const uv: number[] = [];
  for (const { u, v } of view.tracks) uv.push(u, v);
  return { ids: view.tracks.map(({ id }) => id), uv };
}
