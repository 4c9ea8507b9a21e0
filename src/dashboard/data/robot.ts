import { fromQuaternion, yawOf } from '../../math/so3.js';
import type { Health, MapHealth, SessionStatus } from '../../protocol/health.js';
import type { Track } from '../../protocol/history.js';
import type { EstimatorEvent, Pose } from '../../protocol/messages.js';
import type { SessionState } from '../../protocol/rest.js';
import { between, type Ellipse, ellipseOf, type Planar } from '../map/geometry.js';
import type { StreamMessage } from './api.js';
import { isAcknowledged } from './acknowledged.js';
import type { Atlas, Placement, Sheet } from './atlas.js';
import { SensorTrend } from './sensor-trend.js';
import { Trails } from './trail.js';

export const POSE_RATE = 5;
const GLIDE_MS = 1000 / POSE_RATE;
const SILENT_MS = 3000;
/** Metres and radians a second. A parked robot's estimate stays below these. */
const MOVING = { speed: 0.1, turnRate: 0.1 };
/** What the stream said this shortly before the list was asked for may still be the newer. */
const FRESH_MS = 1500;
const MOST_EVENTS = 50;

/** While data comes, the filter's status, or its map's state if the filter tracks. Otherwise why no data comes. */
export type Condition = SessionStatus | MapHealth['state'] | 'silent' | 'unreported' | 'vanished' | 'offline' | 'idle';

export interface Fix extends Planar {
  pose: Pose;
  ellipse: Ellipse;
  placement: Placement;
}

/** One session. Times are milliseconds on the page's clock. */
export class RobotState {
  /** Absent while it has no pose. */
  fix?: Fix;
  health?: Health;
  /** The sheet of its rig's stored map, whether or not it has found its place there. */
  map?: Sheet;
  listed?: Pick<SessionState, 'badPackets' | 'storageError' | 'lastSeen' | 'changed'>;
  isIdle = false;
  streamedAt = -Infinity;
  /** When the server last had a frame from it. Absent if it never had one. */
  seenAt?: number;
  /** Counts its frames: what was measured in an earlier one no longer fits. */
  epoch = 0;
  readonly trails = new Trails();
  readonly events: { at: number; event: EstimatorEvent }[] = [];
  sensors = new Map<string, SensorTrend>();

  readonly #atlas: Atlas;
  #isConnected = true;
  #isUnreported = false;
  #sendsWithoutImu = false;
  #last?: Pose;
  #hasRestarted = false;
  /** Its rig was replaced, and health has yet to name the new one's map. */
  #isMapInDoubt = false;
  #glideFrom?: Planar;
  #poseAt = -Infinity;
  #healthAt = -Infinity;
  #advancedAt = -Infinity;

  constructor(
    readonly id: string,
    atlas: Atlas,
  ) {
    this.#atlas = atlas;
  }

  /** By the server's reports and not by a timer, so that a page that is cut off blames no robot. */
  get silentMs(): number {
    return this.#healthAt - this.#advancedAt;
  }

  get isOffline(): boolean {
    return this.isIdle || !this.#isConnected;
  }

  get condition(): Condition {
    if (this.isOffline) {
      if (this.#mayBeMoving && !isAcknowledged(this)) return 'vanished';
      return this.isIdle ? 'idle' : 'offline';
    }
    if (this.#isUnreported) return 'unreported';
    if (this.silentMs > SILENT_MS) return 'silent';
    const { status = 'initializing', map } = this.health ?? {};
    return status === 'tracking' && map ? map.state : status;
  }

  /** Absent while it has no place in a stored map. */
  get mapFix(): Fix | undefined {
    return this.fix?.pose.frame === 'map' ? this.fix : undefined;
  }

  /** Where it belongs, also while a reset has left it in a local frame: in its stored map, or at its last site. */
  get home(): Sheet | undefined {
    const sheet = this.trails.home?.placement.sheet;
    return this.map ?? (sheet?.kind === 'enu' || (sheet?.kind === 'site' && this.health?.origin) ? sheet : undefined);
  }

  get isSending(): boolean {
    return !this.isOffline && !this.#isUnreported && this.silentMs <= SILENT_MS;
  }

  /** Whether any of its sensors sends, even if its IMU does not. */
  get isHeard(): boolean {
    return this.isSending || (this.condition === 'silent' && this.#sendsWithoutImu);
  }

  /** Tells one absence from the next. */
  get absence(): string {
    return this.listed?.lastSeen?.time ?? String(this.health?.t);
  }

  /** By its last pose. A lost robot's speed says nothing. */
  get #mayBeMoving(): boolean {
    const pose = this.fix?.pose;
    if (!pose || this.health?.atRest) return pose?.status === 'lost';
    const [speed, turnRate] = [Math.hypot(...pose.velocity), Math.hypot(...pose.angularVelocity)];
    return pose.status === 'lost' || speed > MOVING.speed || turnRate > MOVING.turnRate;
  }

  /** On its way from the last pose to the newest. */
  shownAt(now: number): Planar | undefined {
    const share = Math.max(0, (now - this.#poseAt) / GLIDE_MS);
    return this.fix && this.#glideFrom && share < 1 ? between(this.#glideFrom, this.fix, share) : this.fix;
  }

  hasFallenSilentSince(time: number): boolean {
    return this.condition === 'silent' && this.#advancedAt + SILENT_MS > time;
  }

  /** @param since from when on the page would have got its health */
  expectHealth(since: number, now: number): void {
    this.#isUnreported = now - Math.max(this.#healthAt, this.streamedAt, since) > SILENT_MS;
  }

  takeMessage(message: StreamMessage, now: number): void {
    [this.streamedAt, this.isIdle] = [now, false];
    if (message.type === 'pose') this.#takePose(message, now);
    else if (message.type === 'health') this.#takeHealth(message, now);
    else if (message.type === 'event') this.#takeEvent(message, now);
  }

  takeState(
    { pose, health, sockets, idle, badPackets, storageError, lastSeen, changed }: SessionState,
    askedAt: number,
    now: number,
  ): void {
    this.listed = { badPackets, storageError, lastSeen, changed };
    // The stream may have brought data after the list was made.
    const isNewer = this.#advancedAt < askedAt;
    if (this.#healthAt < askedAt - FRESH_MS) this.#takeHealth(health, now);
    if (pose && this.#poseAt < askedAt - FRESH_MS && pose.t !== this.fix?.pose.t) this.#takePose(pose, now);
    this.isIdle = idle === true && this.streamedAt < askedAt;
    this.#isConnected = sockets > 0 || !isNewer;
    this.#sendsWithoutImu =
      lastSeen !== undefined &&
      1000 * lastSeen.seconds < SILENT_MS &&
      (lastSeen.imuSeconds ?? Infinity) > lastSeen.seconds + 1;
    if (!isNewer) return;
    // What is new to this page may be old, and only the server knows how old.
    this.seenAt = lastSeen && now - 1000 * lastSeen.seconds;
    if (health.t !== null) this.#advancedAt = now - 1000 * (lastSeen?.imuSeconds ?? lastSeen?.seconds ?? Infinity);
  }

  takeTrack(track: Track): void {
    this.trails.takeTrack(track, ({ start, anchor, map }) =>
      this.#atlas.place(track.poses[start], anchor, map === undefined ? undefined : this.#atlas.sheetOfMap(map)),
    );
  }

  #takePose(pose: Pose, now: number): void {
    const placement = this.#atlas.place(pose, this.health?.origin, this.#isMapInDoubt ? undefined : this.map);
    if (!placement) return;
    const last = this.#last ?? pose;
    const hasJumped = this.#hasRestarted || pose.resets !== last.resets;
    // A local frame begins anew with each start.
    if (pose.frame !== last.frame || (hasJumped && pose.frame === 'local')) this.epoch++;

    const [x, y] = pose.position;
    this.#glideFrom = this.trails.takePose(pose, placement) ? this.shownAt(now) : undefined;
    this.fix = {
      x,
      y,
      yaw: yawOf(fromQuaternion(pose.orientation)),
      pose,
      ellipse: ellipseOf(pose.covariance),
      placement,
    };
    [this.#last, this.#hasRestarted, this.#poseAt] = [pose, false, now];
    this.#advance(now);
  }

  #takeHealth(health: Health, now: number): void {
    const last = this.health;
    [this.health, this.#healthAt] = [health, now];
    if (health.status === 'initializing') this.fix = undefined;
    if (last?.origin && JSON.stringify(last.origin) !== JSON.stringify(health.origin)) this.epoch++;
    [this.map, this.#isMapInDoubt] = [health.map && this.#atlas.sheetOfMap(health.map.name), false];
    if (last?.map && last.map.name !== health.map?.name) {
      if (this.mapFix) this.fix = undefined;
      this.epoch++;
    }

    const hasAdvanced = health.t !== last?.t;
    if (hasAdvanced && health.t !== null) this.#advance(now);
    else if (hasAdvanced) this.#advancedAt = now;
    const known = this.sensors;
    this.sensors = new Map();
    for (const [name, sensor] of Object.entries(health.sensors)) {
      const trend = known.get(name) ?? new SensorTrend();
      if (hasAdvanced) trend.add(now / 1000, sensor);
      this.sensors.set(name, trend);
    }
  }

  #takeEvent(event: EstimatorEvent, now: number): void {
    if (event.code === 'reset' || event.code === 'started') this.#hasRestarted = true;
    this.trails.takeEvent(event);
    if (event.reason === 'replaced') this.#isMapInDoubt = true;
    if (this.events.unshift({ at: now, event }) > MOST_EVENTS) this.events.pop();
  }

  #advance(now: number): void {
    [this.#advancedAt, this.seenAt, this.#isConnected] = [now, now, true];
  }
}
