// Leaves out the poses that a viewer has no use for. simplify-js knows neither height nor time, so it would lose a
// vertical climb and a stop.
import { addScaled, distance, sub } from '../../math/vec3.js';
import { isMark, type TrackEntry, type TrackPose } from './track.js';

/** A pose that is left out lies this near to where the kept ones put it at its time, and one is kept this often. */
export const THINNING = { metres: 0.05, seconds: 1 };
/** Bounds the memory and the work for each pose, whatever the rate. */
const MOST_WAITING = 1000;

/** Douglas-Peucker, with the distance at equal times. Yields what is kept after `from`, up to and with `to`. */
function* keptOf(poses: TrackPose[], from = 0, to = poses.length - 1): Generator<TrackPose> {
  if (to <= from) return;
  const [first, last] = [poses[from], poses[to]];
  const step = sub(last.position, first.position);
  let [farthest, most] = [from, THINNING.metres];
  for (let i = from + 1; i < to; i++) {
    const share = last.t > first.t ? (poses[i].t - first.t) / (last.t - first.t) : 0;
    const off = distance(poses[i].position, addScaled(first.position, step, share));
    if (off > most) [farthest, most] = [i, off];
  }
  if (farthest === from) yield last;
  else {
    yield* keptOf(poses, from, farthest);
    yield* keptOf(poses, farthest, to);
  }
}

/** Every mark is kept, and so are the poses on both sides of it. */
export function* thinned(entries: Iterable<TrackEntry>): Generator<TrackEntry> {
  // Its first pose has been yielded already.
  let waiting: TrackPose[] = [];
  for (const entry of entries) {
    if (isMark(entry)) {
      yield* keptOf(waiting);
      yield entry;
      waiting = [];
      continue;
    }
    if (waiting.length === 0) yield entry;
    else if (entry.t - waiting[0].t > THINNING.seconds || waiting.length >= MOST_WAITING) {
      yield* keptOf(waiting);
      waiting = waiting.slice(-1);
    }
    waiting.push(entry);
  }
  yield* keptOf(waiting);
}
