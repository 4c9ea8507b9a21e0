import type { EstimatorEvent } from '../protocol/messages.js';
import { withMarks } from '../recordings/exports/marks.js';
import type { TrackEntry, TrackPose, World } from '../recordings/exports/track.js';
import type { Survey } from './survey.js';

/** The frame is the built map's. Of the filter's breaks only its resets remain, since the survey has moved all else. */
export function markedTrajectory({ trajectory, anchor, run }: Survey): Generator<TrackEntry> {
  const world: World = { frame: 'map', anchor };
  const resets = run.track.marks().filter(({ mark }) => mark === 'reset');
  function* posesAndResets(): Generator<TrackPose | EstimatorEvent> {
    for (const pose of trajectory) {
      const reset = resets.at(0);
      if (reset?.t === pose.t) {
        const { t, message, reason } = reset;
        yield { code: 'reset', t, message, reason: reason === 'correction' ? undefined : reason };
        resets.shift();
      }
      yield { ...pose, ...world };
    }
  }
  return withMarks(posesAndResets());
}
