import { insertByTime, SAME_INSTANT } from '../../../math/time.js';
import type { CameraConfig, CameraPacket, TracksPacket } from '../../../protocol/sensors/camera.js';
import type { Updater } from '../../fusion/updater.js';
import type { MotionVote } from '../../standstill/motion-vote.js';
import type { Sensor, SensorDefinition } from '../sensor.js';
import { type Choice, chooseTracks } from './choose-tracks.js';
import { addFrame, type Disparity, voteByDisparity } from './disparity.js';
import { createDriftEvidence, type DriftEvidence, driftLandmark, driftOf } from './drift.js';
import { cameraEgoMotion } from './ego-motion.js';
import { fuseTracks } from './fuse-tracks.js';
import { cameraIntrinsics } from './intrinsics.js';
import { removeLandmark } from './landmarks.js';
import { isFrozenFrame, type PreviousFrame } from './repeats.js';
import { cameraStart } from './start.js';
import { type CameraFrame, consume, observe, type Tracks } from './tracks.js';

interface CameraStream {
  /** Packets that are ahead of the IMU. */
  queue: Pick<TracksPacket, 't' | 'ids' | 'uv'>[];
  /** Frames whose observations are in the tracks, and that have no outcome yet. */
  open: CameraFrame[];
  /** The IMU time of the camera's newest frame in the tracks. */
  newest: number;
  disparity?: Disparity;
  previous?: PreviousFrame;
}

/** All of a rig's cameras share one memory, since an id names the same landmark in all of them. */
interface CameraMemory {
  readonly streams: Map<string, CameraStream>;
  readonly tracks: Tracks;
  /** The evidence on how fast tracks drift, and the time up to which the landmarks have drifted. */
  drift?: { evidence: DriftEvidence; t: number };
}

/**
 * A landmark stays in the state for this many seconds out of sight, since a track at the image's edge may come back.
 */
const LANDMARK_GRACE = 0.5;
const STARVED_SECONDS = 0.4;
const SHORTEST_CANDIDATE = 0.4;
/** Calibrating the time offset may move a frame by this many seconds before the next update. */
const OFFSET_MARGIN = 0.005;
/** The most frames that wait or are in the tracks, for each camera and for all cameras. */
const MOST_FRAMES = { each: 1000, all: 2400 };
const MOST_OBSERVATIONS = 500_000;
/**
 * Clones a second. All tracks of a frame share the frame's interpolation error. The clones absorb that error, but with
 * few of them it passes for a time offset, whose sigma then comes out three times too small.
 */
const CLONE_RATE_TO_CALIBRATE = 10;

class Camera implements Sensor<TracksPacket> {
  readonly #updater: Updater<CameraConfig>;
  readonly #siblings: readonly Updater<CameraConfig>[];
  readonly #memory: CameraMemory;
  readonly #stream: CameraStream;

  constructor(updater: Updater<CameraConfig>, memory: CameraMemory, siblings: readonly Updater<CameraConfig>[]) {
    this.#updater = updater;
    this.#siblings = siblings;
    this.#memory = memory;
    this.#stream = memory.streams.get(updater.name) ?? { queue: [], open: [], newest: -Infinity };
    memory.streams.set(updater.name, this.#stream);
  }

  get waiting(): number {
    return this.#stream.queue.length + this.#stream.open.length;
  }

  forget(): void {
    Object.assign(this.#stream, { queue: [], open: [], newest: -Infinity });
    if (this.#siblings.length === 0) this.#forgetTracks(Infinity);
  }

  accept(packet: TracksPacket): void {
    insertByTime(this.#stream.queue, {
      t: this.#updater.stampOf(packet),
      ids: packet.ids.slice(),
      uv: packet.uv.slice(),
    });
  }

  fuse(): void {
    const stream = this.#stream;
    if (stream.queue.length === 0) return;
    this.#updater.drain(stream.queue, ({ t: stamp, ids, uv }, t) => {
      const isFrozen = isFrozenFrame({ ids, uv }, stream.previous, this.#updater.filter.trajectory.state);
      stream.previous = { ids, uv, isFrozen };
      if (isFrozen) {
        this.#updater.noteRejectedMotion();
        return 'gated';
      }
      const frame: CameraFrame = { sensor: this.#updater.name, t: stamp, outcome: 'unused' };
      observe(this.#memory.tracks, frame, t, ids, uv);
      addFrame((stream.disparity ??= {}), t, { ids, uv }, this.#updater);
      stream.open.push(frame);
      stream.newest = Math.max(stream.newest, t);
      return undefined;
    });
  }

  voteOnMotion(since: number): MotionVote | undefined {
    return voteByDisparity(this.#stream.disparity ?? {}, since, this.#updater.filter.trajectory.now);
  }

  /** The first camera runs the update for all cameras, once for each clone. */
  cloned(): void {
    const { trajectory } = this.#updater.filter;
    const leaving = (trajectory.nextStart ?? trajectory.start - 2 * OFFSET_MARGIN) + OFFSET_MARGIN;
    if (this.#updater === this.#siblings[0]) this.#update(leaving);
    const isSettled = ({ outcome, t }: CameraFrame): boolean =>
      outcome === 'fused' || t + this.#updater.timeOffset < leaving;
    for (const frame of this.#stream.open.filter(isSettled)) this.#updater.count(frame.outcome);
    this.#stream.open = this.#stream.open.filter((frame) => !isSettled(frame));
  }

  #update(leaving: number): void {
    const { tracks } = this.#memory;
    const ended = this.#deliveredUntil() - SAME_INSTANT;
    this.#forgetTracks(ended - LANDMARK_GRACE);
    let freeSlots = this.#updater.filter.context.settings.landmarks;
    for (const { landmark } of tracks.values()) if (landmark) freeSlots--;
    const choices = chooseTracks(tracks, { ended, leaving, candidateAge: this.#candidateAge() }, freeSlots);
    const drift = (this.#memory.drift ??= { evidence: createDriftEvidence(), t: this.#updater.filter.trajectory.now });
    this.#driftLandmarks(drift);
    if (this.#updater.filter.status.atRest) this.#consumeAtRest(choices);
    else if (choices.length > 0) fuseTracks(this.#siblings, choices, freeSlots, drift.evidence);
  }

  /** Lets the landmarks drift up to now, as tracks do while the robot moves. */
  #driftLandmarks(drift: NonNullable<CameraMemory['drift']>): void {
    const { trajectory, status } = this.#updater.filter;
    const variance = status.atRest ? 0 : driftOf(drift.evidence).walk * (trajectory.now - drift.t);
    drift.t = trajectory.now;
    if (variance > 0)
      for (const { landmark } of this.#memory.tracks.values())
        if (landmark) driftLandmark(trajectory.state, landmark, variance);
  }

  /**
   * At standstill all parallax is noise, which would slowly change the scale. So the tracks only vote on the motion,
   * and are not fused.
   */
  #consumeAtRest(choices: Choice[]): void {
    let isStill = false;
    for (const updater of this.#siblings) {
      const stream = this.#memory.streams.get(updater.name);
      if (stream?.disparity?.vote?.motion !== 'still') continue;
      updater.noteFused(stream.newest);
      isStill = true;
    }
    for (const { track, isDue } of choices) if (isDue) consume(track, isStill ? 'fused' : 'unused');
  }

  /**
   * The seconds that a track must last to become a landmark. A drifting track fails the gate as a whole, but would pass
   * it piece by piece as a landmark. So a track must last half the window, unless the filter is getting nothing from
   * the cameras.
   */
  #candidateAge(): number {
    const { trajectory, context, records } = this.#updater.filter;
    const isStarved = this.#siblings.every(({ name }) => trajectory.now - records[name].acceptedAt > STARVED_SECONDS);
    return isStarved ? SHORTEST_CANDIDATE : Math.max(context.span / 2, SHORTEST_CANDIDATE);
  }

  /** The time up to which every camera that is still sending has delivered its frames. */
  #deliveredUntil(): number {
    const { trajectory, context } = this.#updater.filter;
    const oldest = trajectory.now - context.settings.window;
    const times = this.#siblings.map(
      ({ name, arrivals }) => (this.#memory.streams.get(name)?.newest ?? -Infinity) - arrivals.disorder,
    );
    const live = times.filter((t) => t > oldest);
    return live.length > 0 ? Math.min(...live) : oldest;
  }

  /**
   * Drops the tracks that were last seen before `t` and have no observations left; with an infinite `t`, all tracks.
   */
  #forgetTracks(t: number): void {
    const { tracks } = this.#memory;
    for (const track of tracks.values()) {
      if (track.until >= t || (track.frames.length > 0 && t < Infinity)) continue;
      if (track.landmark) removeLandmark(this.#updater.filter.trajectory.state, track.landmark);
      tracks.delete(track.id);
    }
  }
}

export const cameraType: SensorDefinition<CameraConfig, TracksPacket, CameraMemory> = {
  traits: ({ calibrate }, { trackWindow }) => ({
    observes: ['velocity'],
    observesTilting: true,
    cloneSpan: trackWindow,
    leastCloneRate: calibrate.includes('timeOffset') ? CLONE_RATE_TO_CALIBRATE : 0,
  }),
  start: () => cameraStart,
  advice: {
    unusable: 'Check the light, the lens and the mask, and that a track keeps its id.',
    // A slower camera sees no parallax.
    leastUsefulSpeed: 0.2,
  },
  egoMotion: cameraEgoMotion,
  noiseBias: { timeOffset: 60, translation: 5, focalScale: 30 },
  intrinsics: cameraIntrinsics,
  sharesMemory: true,
  hasLargePackets: true,
  mapGroupOf: () => '',
  queueLimit: (packet: CameraPacket, { features }) => ({
    each: MOST_FRAMES.each,
    all: Math.min(MOST_FRAMES.all, MOST_OBSERVATIONS / ('ids' in packet ? packet.ids.length : features)),
  }),
  createMemory: () => ({ streams: new Map(), tracks: new Map() }),
  create: (updater, memory, { siblings }) => new Camera(updater, memory, siblings),
};
