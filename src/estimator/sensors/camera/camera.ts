import type { CameraConfig, CameraPacket, TracksPacket } from '../../../protocol/sensors/camera.js';
import type { Port } from '../../fusion/port.js';
import type { Testimony } from '../../rest/testimony.js';
import { insertByTime, SAME_INSTANT } from '../../time.js';
import type { Sensor, SensorType } from '../sensor.js';
import { type Choice, chooseTracks } from './choose-tracks.js';
import { type Disparity, expose, testifyByView } from './disparity.js';
import { fuseTracks } from './fuse-tracks.js';
import { cameraIntrinsics } from './intrinsics.js';
import { removeLandmark } from './landmarks.js';
import { type Frame, observe, spend, type Tracks } from './tracks.js';
import { cameraWitness } from './witness.js';

interface Feed {
  /** Packets that are ahead of the IMU. */
  queue: Pick<TracksPacket, 't' | 'ids' | 'uv'>[];
  /** Frames in the tracks that have no outcome yet. */
  open: Frame[];
  /** The IMU time of its newest frame in the tracks. */
  newest: number;
  disparity?: Disparity;
}

/** One for all of a rig's cameras, since an id names one landmark in all of them. */
interface CameraMemory {
  readonly feeds: Map<string, Feed>;
  readonly tracks: Tracks;
}

/** Seconds that a landmark keeps its place out of sight, since a track at the image's edge may come back. */
const LANDMARK_GRACE = 0.5;
const STARVED_SECONDS = 0.4;
const SHORTEST_CANDIDATE = 0.4;
/** An online time offset may move a frame by this much before the next update. */
const OFFSET_MARGIN = 0.005;
/** That wait, or are in the tracks. */
const MOST_FRAMES = { each: 1000, all: 2400 };
const MOST_OBSERVATIONS = 500_000;

class Camera implements Sensor<TracksPacket> {
  readonly #port: Port<CameraConfig>;
  readonly #team: readonly Port<CameraConfig>[];
  readonly #memory: CameraMemory;
  readonly #feed: Feed;

  constructor(port: Port<CameraConfig>, memory: CameraMemory, team: readonly Port<CameraConfig>[]) {
    this.#port = port;
    this.#team = team;
    this.#memory = memory;
    this.#feed = memory.feeds.get(port.name) ?? { queue: [], open: [], newest: -Infinity };
    memory.feeds.set(port.name, this.#feed);
  }

  get waiting(): number {
    return this.#feed.queue.length + this.#feed.open.length;
  }

  forget(): void {
    Object.assign(this.#feed, { queue: [], open: [], newest: -Infinity });
    if (this.#team.length === 0) this.#forgetTracks(Infinity);
  }

  accept(packet: TracksPacket): void {
    insertByTime(this.#feed.queue, { t: this.#port.stampOf(packet), ids: packet.ids.slice(), uv: packet.uv.slice() });
  }

  fuse(): void {
    const feed = this.#feed;
    if (feed.queue.length === 0) return;
    this.#port.drain(feed.queue, ({ t: stamp, ids, uv }, t) => {
      const frame: Frame = { sensor: this.#port.name, t: stamp, fate: 'unused' };
      observe(this.#memory.tracks, frame, t, ids, uv);
      expose((feed.disparity ??= {}), t, { ids, uv }, this.#port);
      feed.open.push(frame);
      feed.newest = Math.max(feed.newest, t);
      return undefined;
    });
  }

  testify(since: number): Testimony | undefined {
    return testifyByView(this.#feed.disparity ?? {}, since, this.#port.filter.trajectory.now);
  }

  /** The first camera updates for all, once a clone. */
  cloned(): void {
    const { trajectory } = this.#port.filter;
    const leaving = (trajectory.nextStart ?? trajectory.start - 2 * OFFSET_MARGIN) + OFFSET_MARGIN;
    if (this.#port === this.#team[0]) this.#update(leaving);
    const isSettled = ({ fate, t }: Frame): boolean => fate === 'fused' || t + this.#port.timeOffset < leaving;
    for (const frame of this.#feed.open.filter(isSettled)) this.#port.count(frame.fate);
    this.#feed.open = this.#feed.open.filter((frame) => !isSettled(frame));
  }

  #update(leaving: number): void {
    const { tracks } = this.#memory;
    const ended = this.#deliveredUntil() - SAME_INSTANT;
    this.#forgetTracks(ended - LANDMARK_GRACE);
    let freePlaces = this.#port.filter.session.settings.landmarks;
    for (const { landmark } of tracks.values()) if (landmark) freePlaces--;
    const choices = chooseTracks(tracks, { ended, leaving, candidateAge: this.#candidateAge() }, freePlaces);
    if (this.#port.filter.standing.atRest) this.#spendAtRest(choices);
    else if (choices.length > 0) fuseTracks(this.#team, choices, freePlaces);
  }

  /** At rest all parallax is noise, which would slowly change the scale. So tracks serve only as witnesses. */
  #spendAtRest(choices: Choice[]): void {
    let isWitness = false;
    for (const port of this.#team) {
      const feed = this.#memory.feeds.get(port.name);
      if (feed?.disparity?.said?.verdict !== 'still') continue;
      port.noteFused(feed.newest);
      isWitness = true;
    }
    for (const { track, isDue } of choices) if (isDue) spend(track, isWitness ? 'fused' : 'unused');
  }

  /**
   * A track that drifts fails the gate as a whole, but passes it piece by piece as a landmark. So it must first prove
   * itself over half the window, unless the filter is going without the cameras meanwhile.
   */
  #candidateAge(): number {
    const { trajectory, session, ports } = this.#port.filter;
    const isStarved = this.#team.every(({ name }) => trajectory.now - ports[name].acceptedAt > STARVED_SECONDS);
    return isStarved ? SHORTEST_CANDIDATE : Math.max(session.span / 2, SHORTEST_CANDIDATE);
  }

  /** The time up to which every camera that is still sending has delivered its frames. */
  #deliveredUntil(): number {
    const { trajectory, session } = this.#port.filter;
    const oldest = trajectory.now - session.settings.window;
    const times = this.#team.map(
      ({ name, arrivals }) => (this.#memory.feeds.get(name)?.newest ?? -Infinity) - arrivals.disorder,
    );
    const live = times.filter((t) => t > oldest);
    return live.length > 0 ? Math.min(...live) : oldest;
  }

  /** Those last seen before `t` that hold nothing more; with an infinite `t`, all. */
  #forgetTracks(t: number): void {
    const { tracks } = this.#memory;
    for (const track of tracks.values()) {
      if (track.until >= t || (track.frames.length > 0 && t < Infinity)) continue;
      if (track.landmark) removeLandmark(this.#port.filter.trajectory.state, track.landmark);
      tracks.delete(track.id);
    }
  }
}

export const cameraType: SensorType<CameraConfig, TracksPacket, CameraMemory> = {
  sight: 'motion',
  witness: cameraWitness,
  pull: { timeOffset: 60, translation: 5, focalScale: 30 },
  intrinsics: cameraIntrinsics,
  sharesMemory: true,
  crewOf: () => '',
  mostWaiting: (packet: CameraPacket, { features }) => ({
    each: MOST_FRAMES.each,
    all: Math.min(MOST_FRAMES.all, MOST_OBSERVATIONS / ('ids' in packet ? packet.ids.length : features)),
  }),
  createMemory: () => ({ feeds: new Map(), tracks: new Map() }),
  create: (port, memory, { team }) => new Camera(port, memory, team),
};
