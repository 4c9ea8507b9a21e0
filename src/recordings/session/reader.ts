import { decodePackets } from '../../protocol/frame-reader.js';
import { InputError, isRecord, quote } from '../../protocol/input-error.js';
import { packetChecker } from '../../protocol/packets.js';
import { isEnabled } from '../../protocol/rig-sensors.js';
import { parseRig, type Rig } from '../../protocol/rig.js';
import type { Packet } from '../../protocol/sensors/index.js';
import { fileError, isSameFile, within } from '../files.js';
import type { Entry, LeaveOut, RecordedPacket, Recording, SkipFile } from '../recording.js';
import { type Change, FORMAT_VERSION, type Start, topicOf } from './format.js';
import type { PoseInFrame } from './foxglove.js';
import { type FileMessage, readMessages } from './messages.js';

/** What a session was given, or a pose that it gave. A packet has not been checked: the session may have refused it. */
export type Step = { arrival: number; progress: number } & (
  Change | { type: 'packet'; packet: unknown } | { type: 'pose'; pose: PoseInFrame['pose'] }
);

const CHANGES = ['flush', 'configure', 'calibrate', 'reset', 'map', 'restart'];
const KINDS = { pose: 'poses', tf: 'transforms', fix: 'fixes', log: 'log', events: 'events' };
/** Packets that were refused may name any number of sensors. */
const MOST_ENTRIES = 100;

/** A packet may itself be a list, which must not pass for a frame of several. */
const valueOf = ({ data }: FileMessage): unknown => decodePackets(Buffer.concat([Buffer.of(0x91), data]), 'msgpack')[0];

/** The file that a server recorded of a session. */
export class SessionRecording implements Recording {
  readonly start: Start;
  readonly #warnings = new Set<string>();
  readonly #file: string;

  constructor(file: string) {
    this.#file = file;
    let flaw = 'does not begin with the state of its session';
    const [first] = readMessages(file, (problem) => (flaw = `${problem}, and holds nothing usable`));
    const start = (first?.channel === 'changes' ? valueOf(first) : undefined) as Start | undefined;
    if (start?.type === 'start' && start.version > FORMAT_VERSION)
      throw fileError(
        file,
        `has format ${start.version}, and this release reads up to ${FORMAT_VERSION}`,
        'Upgrade mins-server.',
      );
    if (start?.type !== 'start' || !(start.snapshot instanceof Uint8Array))
      throw fileError(file, flaw, 'Download it again, and use it as the server wrote it.');
    this.start = { ...start, rig: within(file, () => parseRig(start.rig)) };
  }

  /** Always the same object, by which a caller can tell that no other rig was asked for. */
  rig(): Rig {
    return this.start.rig;
  }

  truth(): undefined {
    return undefined;
  }

  holds(file: string): boolean {
    return isSameFile(file, this.#file);
  }

  warnings(): string[] {
    return [...this.#warnings];
  }

  /** Whether the session had a map at any time. */
  wasInMap(): boolean {
    for (const message of this.#messages())
      if (message.channel === 'changes' && (valueOf(message) as { map?: string } | null)?.map !== undefined)
        return true;
    return false;
  }

  /** Whether any of its poses had a place on the Earth. */
  wasOnEarth(): boolean {
    for (const { channel } of this.#messages()) if (channel === 'fix') return true;
    return false;
  }

  /** All that follows the start. */
  *steps(): Generator<Step> {
    for (const message of this.#messages()) {
      const { channel, time: arrival, progress } = message;
      if (channel === 'packets') yield { type: 'packet', packet: valueOf(message), arrival, progress };
      else if (channel === 'pose') yield { type: 'pose', pose: this.#poseOf(message).pose, arrival, progress };
      else if (channel === 'changes') {
        const change = valueOf(message) as Change | Start | null;
        if (change?.type === 'start') continue;
        if (!change || !CHANGES.includes(change.type)) throw this.#foreign(message);
        yield { ...change, arrival, progress };
      }
    }
  }

  *packets(rig: Rig, _skip?: SkipFile, leaveOut?: LeaveOut): Generator<RecordedPacket> {
    const check = packetChecker(rig);
    let [unfit, first] = [0, ''];
    for (const message of this.#messages()) {
      if (message.channel !== 'packets') continue;
      const packet = valueOf(message) as Packet;
      try {
        check(packet);
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        if (unfit++ === 0) first = error.message;
        leaveOut?.(packet, error);
        continue;
      }
      const config = rig.sensors[packet.sensor];
      // An image is checked only when it is decoded, and naming a file lets a bad one be skipped.
      const file = config.type === 'camera' ? this.#file : undefined;
      if (isEnabled(config)) yield { packet, progress: message.progress, arrival: message.time, file };
    }
    if (unfit > 0) this.#warnings.add(`${unfit} packets do not fit the rig, and were left out. The first: ${first}`);
  }

  *entries(rig?: Rig): Generator<Entry> {
    const found = new Map<string, Entry & { stamps: number[] }>();
    let now = NaN;
    const note = (name: string, entry: Omit<Entry, 'name'>, t: number): void => {
      if (!found.has(name) && found.size < MOST_ENTRIES) found.set(name, { name, ...entry, stamps: [] });
      found.get(name)?.stamps.push(t);
    };
    for (const message of this.#messages()) {
      const { channel } = message;
      const topic = topicOf(channel);
      if (channel === 'packets') {
        const packet = valueOf(message);
        const { sensor, t } = isRecord(packet) ? packet : {};
        const config = typeof sensor === 'string' && rig && Object.hasOwn(rig.sensors, sensor) && rig.sensors[sensor];
        if (!Number.isFinite(t)) note(`${topic} without a stamp`, { kind: 'bad packets' }, now);
        else if (config) note(`${topic} ${sensor}`, { kind: config.type, sensors: [sensor] }, (now = t as number));
        else note(`${topic} ${quote(sensor)}`, { kind: 'packets' }, (now = t as number));
      } else if (channel === 'changes') {
        const { type } = (valueOf(message) ?? {}) as Change | Start;
        note(`${topic} ${type}`, { kind: type === 'start' ? 'rig and snapshot' : 'changes' }, now);
      } else if (channel === 'pose') {
        const { sec, nsec } = this.#poseOf(message).timestamp;
        note(topic, { kind: KINDS.pose }, sec + nsec / 1e9);
      } else note(topic, { kind: KINDS[channel] }, now);
    }
    // What has no stamp of its own goes by the packet before it, or else by the file's first.
    const firsts = [...found.values()].flatMap(({ stamps }) => stamps.find(Number.isFinite) ?? []);
    const first = firsts.length > 0 ? Math.min(...firsts) : 0;
    for (const entry of [...found.values()].sort((a, b) => (a.name < b.name ? -1 : 1)))
      yield { ...entry, stamps: entry.stamps.map((t) => (Number.isNaN(t) ? first : t)).sort((a, b) => a - b) };
  }

  #messages(): Generator<FileMessage> {
    return readMessages(this.#file, (problem) =>
      this.#warnings.add(`${this.#file} ${problem}. It was read as far as it goes.`),
    );
  }

  #poseOf(message: FileMessage): PoseInFrame {
    try {
      const value = JSON.parse(message.data.toString()) as PoseInFrame;
      if (value.timestamp && value.pose.position && value.pose.orientation) return value;
    } catch {
      // Text that is no pose gets the error below.
    }
    throw this.#foreign(message);
  }

  #foreign({ channel }: FileMessage): InputError {
    const problem = `has a message on ${topicOf(channel)} that no server wrote`;
    return fileError(this.#file, problem, 'Use the file as the server wrote it.');
  }
}
