// Keeps the streams of a robot with several sockets in step while they resend. Otherwise the IMU's backlog would run
// ahead of the others', whose packets the filter would then drop as late.
import type { StreamStamps } from '../storage/formats.js';

/** Seconds for which the resumed streams wait for one that has neither resumed nor sent. */
const RETURN_SECONDS = 5;
/**
 * A stream is waited for until it has had nothing to process for `seconds`. Each second that its stamps advance earns
 * back `refund`, so a stream that is catching up stays, and one that is live drops out.
 */
const PATIENCE = { seconds: 2, refund: 0.5 };
/** A stream whose last stamp is this many seconds behind had stopped before the outage, and is not waited for. */
const SILENT_SECONDS = 10;
/** A stamp this many seconds ahead of its own stream says nothing of the packet's place. */
const STRAY_SECONDS = 30;
/** Beyond this many streams, the one that was opened longest ago is forgotten. */
const MOST_STREAMS = 64;

/** The packets that a resumed stream has sent, and that wait for their turn. */
export interface HeldPackets {
  readonly isEmpty: boolean;
  /** Of the first packet, on the IMU's clock. NaN if that packet need not wait. */
  nextStamp(): number;
}

interface Member<Held> {
  /** Only a stream that has resumed is held, so one that kept its socket never waits. */
  held?: Held;
  /** Its largest stamp, or NaN. */
  reached: number;
  /** The seconds since its last packet; undefined before the first of this merge. */
  quiet?: number;
  /** The seconds for which it is still waited for. */
  patience: number;
}

export class StreamMerge<Held extends HeldPackets> {
  /** The last stamp of each stream that its robot has not closed. NaN until any stream has sent since it opened. */
  readonly #stamps: Map<string, number>;
  readonly #createHeld: () => Held;
  /** Empty unless a merge is under way. */
  readonly #members = new Map<string, Member<Held>>();
  #hasUnstamped = true;

  constructor(stamps: StreamStamps, createHeld: () => Held) {
    this.#stamps = new Map(stamps.map(([stream, stamp]) => [stream, stamp ?? NaN]));
    this.#createHeld = createHeld;
  }

  get isActive(): boolean {
    return this.#members.size > 0;
  }

  /** For a checkpoint. A lone stream has none to keep in step with. */
  get stamps(): StreamStamps {
    if (this.#stamps.size < 2) return [];
    return [...this.#stamps].map(([stream, stamp]) => [stream, Number.isNaN(stamp) ? null : stamp]);
  }

  get allHeld(): Held[] {
    return [...this.#members.values()].flatMap(({ held }) => held ?? []);
  }

  /** Where the stream's frames wait, if they must. */
  heldOf(stream: string): Held | undefined {
    return this.#members.get(stream)?.held;
  }

  /** Notes a new socket of the stream. Returns whether a checkpoint should soon store that the robot has several. */
  open(stream: string): boolean {
    const stamp = this.#stamps.get(stream);
    if (stamp === undefined) {
      this.#add(stream, NaN);
      this.#hasUnstamped = true;
      return this.#stamps.size > 1;
    }
    if (!this.isActive) for (const [other, each] of this.#stamps) if (each < stamp - SILENT_SECONDS) this.close(other);
    if (this.#stamps.size < 2) return false;
    for (const [name, reached] of this.isActive ? [[stream, stamp] as const] : this.#stamps)
      if (!this.#members.has(name)) this.#members.set(name, { reached, patience: RETURN_SECONDS });
    const member = this.#members.get(stream) as Member<Held>;
    if (!member.held) Object.assign(member, { held: this.#createHeld(), quiet: undefined, patience: PATIENCE.seconds });
    return false;
  }

  /** Notes that the stream will not come back. Returns whether that changes what a checkpoint stores. */
  close(stream: string): boolean {
    const member = this.#members.get(stream);
    if (member) member.patience = 0;
    return this.#stamps.delete(stream) && this.#stamps.size > 0;
  }

  /** Notes that a packet of the stream has been processed. */
  note(stream: string, stamp: number): void {
    if (this.#hasUnstamped) this.#stampAll(stamp);
    if (this.#stamps.has(stream)) this.#stamps.set(stream, stamp);
    else this.#add(stream, stamp);
    const member = this.isActive ? this.#members.get(stream) : undefined;
    if (!member) return;
    const progress = Math.max(stamp - member.reached, 0);
    member.reached += progress;
    member.quiet = 0;
    member.patience = Math.min(member.patience + PATIENCE.refund * progress, PATIENCE.seconds);
  }

  /**
   * The stream with the oldest waiting packet, unless that packet is too far ahead of a stream that has none waiting.
   * The allowance grows with the time since that stream's last packet, so packets at a live pace do not wait.
   * @param lead the seconds by which a stream may be ahead of another
   */
  next(lead: number): Held | undefined {
    let [first, firstStamp, limit]: [Held | undefined, number, number] = [undefined, Infinity, Infinity];
    for (const { held, reached, quiet = 0 } of this.#members.values()) {
      if (!held || held.isEmpty) {
        if (reached + lead + quiet < limit) limit = reached + lead + quiet;
        continue;
      }
      const stamp = held.nextStamp();
      if (!(stamp <= reached + STRAY_SECONDS)) return held;
      if (stamp < firstStamp) [first, firstStamp] = [held, stamp];
    }
    return firstStamp <= limit ? first : undefined;
  }

  /** Counts time against the streams that have nothing to process. */
  tick(seconds: number): void {
    for (const [stream, member] of this.#members) {
      if (member.held && !member.held.isEmpty) continue;
      if (member.quiet !== undefined) member.quiet += seconds;
      if ((member.patience -= seconds) > 0) continue;
      this.#members.delete(stream);
      // Nothing has come of it, so the next merge does not wait for it again.
      if (!member.held && member.quiet === undefined) this.#stamps.delete(stream);
    }
    if (this.allHeld.length === 0) this.#members.clear();
  }

  #add(stream: string, stamp: number): void {
    this.#stamps.set(stream, stamp);
    if (this.#stamps.size > MOST_STREAMS) this.close([...this.#stamps.keys()][0]);
  }

  #stampAll(stamp: number): void {
    for (const [stream, each] of this.#stamps) if (Number.isNaN(each)) this.#stamps.set(stream, stamp);
    for (const member of this.#members.values()) if (Number.isNaN(member.reached)) member.reached = stamp;
    this.#hasUnstamped = false;
  }
}
