// The streams, frames and lenses of a bag.
import { posix } from 'node:path';
import Type from 'typebox';
import { fromQuaternion } from '../../math/so3.js';
import { checker } from '../../protocol/checker.js';
import { bounded, FARTHEST } from '../../protocol/fields.js';
import { InputError, isRecord } from '../../protocol/input-error.js';
import type { Arrival, Bag } from '../ros/bag.js';
import { frameName } from '../ros/messages/common.js';
import { type CameraInfo, toCameraInfo } from './camera-info.js';
import { FrameTree } from './frame-tree.js';
import { baseTopic, COMMAND, FILTER, REFERENCE } from './names.js';
import { type Stream, type Survey, SURVEYED, SURVEYED_AT_MOST } from './survey.js';
import { probedType, TopicProbe } from './topic-probe.js';

const vector = { x: bounded(FARTHEST), y: bounded(FARTHEST), z: bounded(FARTHEST) };
const checkTransforms = checker(Type.Object({ transforms: Type.Array(Type.Unknown()) }), 'bad_packet');
const checkTransform = checker(
  Type.Object({
    header: Type.Object({ frame_id: Type.String() }),
    child_frame_id: Type.String(),
    transform: Type.Object({
      translation: Type.Object(vector),
      rotation: Type.Object({ ...vector, w: Type.Number() }),
    }),
  }),
  'bad_packet',
);

const isStaticTf = (topic: string): boolean => /(^|\/)tf_static$/.test(topic);

class BagSurvey {
  readonly frames = new FrameTree();
  readonly probes = new Map<string, TopicProbe>();
  readonly infos = new Map<string, { info: CameraInfo; frame: string } | undefined>();
  readonly tfTopics: string[] = [];
  /** The first for each topic. */
  readonly faults = new Map<string, string>();

  constructor({ topics }: Bag) {
    for (const topic of topics.filter(({ count }) => count !== 0)) {
      const type = probedType(topic);
      if (type) this.probes.set(topic.name, new TopicProbe(topic, type));
      else if (topic.type === 'sensor_msgs/CameraInfo') this.infos.set(topic.name, undefined);
      else if (/^tf2?(_msgs)?\/tfMessage$/i.test(topic.type)) this.tfTopics.push(topic.name);
    }
  }

  /** The topics that have shown no message yet. */
  get unseen(): string[] {
    const probes = [...this.probes].filter(([, { isSeen }]) => !isSeen);
    const infos = [...this.infos].filter(([topic, info]) => !info && !this.faults.has(topic));
    return [...probes, ...infos].map(([topic]) => topic);
  }

  take(arrival: Arrival): void {
    const { topic } = arrival;
    const probe = this.probes.get(topic);
    if (probe) return probe.take(arrival);
    if (this.infos.get(topic)) return;
    this.#noting(topic, () => {
      const message = arrival.decode();
      if (!this.infos.has(topic)) {
        for (const each of checkTransforms(message, 'message').transforms)
          this.#noting(topic, () => this.#link(each, topic));
      } else if (isRecord(message)) {
        const frame = frameName(isRecord(message.header) && message.header.frame_id);
        this.infos.set(topic, { info: toCameraInfo(topic, message), frame });
      }
    });
  }

  /** ROS puts camera_info beside the image topic. Failing that, it has the images' frame. */
  infoOf({ topic, frame }: Stream): { info: CameraInfo; frame: string } | undefined {
    const all = [...this.infos.values()].filter((each) => each !== undefined);
    const within = (folder: string): typeof all =>
      all.filter(({ info }) => posix.dirname(baseTopic(info.topic)) === folder);
    const inFrame = all.filter((each) => frame && each.frame === frame);
    return [within(baseTopic(topic)), within(posix.dirname(baseTopic(topic))), inFrame].find(
      ({ length }) => length === 1,
    )?.[0];
  }

  #link(value: unknown, topic: string): void {
    const { header, child_frame_id, transform } = checkTransform(value, 'a transform');
    const [{ x, y, z, w }, p] = [transform.rotation, transform.translation];
    if (!(Math.hypot(x, y, z, w) > 0.5))
      throw new InputError('bad_packet', 'a transform', 'has no unit quaternion', 'It is left out.');
    const T = { R: fromQuaternion([x, y, z, w]), p: [p.x, p.y, p.z] as const };
    this.frames.add(frameName(header.frame_id), frameName(child_frame_id), T, isStaticTf(topic));
  }

  #noting(topic: string, action: () => void): void {
    try {
      action();
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      if (!this.faults.has(topic)) this.faults.set(topic, `${topic}: ${error.message}`);
    }
  }
}

/** A base may stand, or drive straight, for all of the first minute. */
async function followBases(bag: Bag, { probes }: BagSurvey): Promise<void> {
  const open = new Map(
    [...probes].filter(
      ([topic, { wantsMore }]) => wantsMore && ![COMMAND, FILTER, REFERENCE].some((names) => names.test(topic)),
    ),
  );
  for (const probe of open.values()) probe.resume();
  let start: number | undefined;
  for await (const arrival of bag.arrivals([...open.keys()])) {
    if (arrival.receivedAt - (start ??= arrival.receivedAt) > SURVEYED_AT_MOST) return;
    open.get(arrival.topic)?.take(arrival);
  }
}

/** Reads the first minute. Beyond it, only static transforms, bases, and the start of each topic that begins later. */
export async function surveyBag(bag: Bag): Promise<Survey> {
  const survey = new BagSurvey(bag);
  let topics = [...survey.unseen, ...survey.tfTopics.filter((topic) => !isStaticTf(topic))];
  while (topics.length > 0) {
    let start: number | undefined;
    let isOver = true;
    for await (const arrival of bag.arrivals(topics)) {
      isOver = arrival.receivedAt - (start ??= arrival.receivedAt) <= SURVEYED;
      if (!isOver) break;
      survey.take(arrival);
    }
    const { unseen } = survey;
    topics = isOver || unseen.length === topics.length ? [] : unseen;
  }
  await followBases(bag, survey);
  for await (const arrival of bag.arrivals(survey.tfTopics.filter(isStaticTf))) survey.take(arrival);
  const streams = [...survey.probes.values()].filter(({ isSeen }) => isSeen).map((probe) => probe.finish());
  for (const stream of streams.filter(({ type }) => type === 'camera')) {
    const found = survey.infoOf(stream);
    stream.info = found?.info;
    stream.frame ||= found?.frame;
  }
  return { streams, frames: survey.frames, warnings: [...bag.warnings, ...survey.faults.values()] };
}
