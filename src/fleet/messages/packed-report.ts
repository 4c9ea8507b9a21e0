// A worker's report. What every frame causes is in one flat buffer, and only the rare news is cloned.
import { LIMIT_NAMES } from '../../protocol/limits.js';
import type { Topic } from '../../protocol/sockets.js';
import { FlatReader, type FlatWriter } from './flat.js';
import type { AddressedPublication, BatchProgress, Reply, WorkerNews, WorkerReport } from './types.js';

export type PackedReport = [flat: ArrayBuffer, news?: WorkerNews];

const [PUBLICATION, REPLY, PROGRESS] = [1, 2, 3];
const TOPICS: Topic[] = ['pose', 'health', 'events'];

function writeNumbers(writer: FlatWriter, values: number[]): void {
  writer.count(values.length);
  for (const value of values) writer.number(value);
}

function readNumbers(reader: FlatReader): number[] {
  const values = new Array<number>(reader.count());
  for (let i = 0; i < values.length; i++) values[i] = reader.number();
  return values;
}

export function writePublication(
  writer: FlatWriter,
  { session, topic, subscribers, bytes }: AddressedPublication,
): void {
  writer.count(PUBLICATION);
  writer.text(session);
  writer.count(TOPICS.indexOf(topic));
  writer.count(subscribers.length);
  for (const subscriber of subscribers) writer.count(subscriber);
  writer.bytes(bytes);
}

function readPublication(reader: FlatReader): AddressedPublication {
  const session = reader.text();
  const topic = TOPICS[reader.count()];
  const subscribers = new Array<number>(reader.count());
  for (let i = 0; i < subscribers.length; i++) subscribers[i] = reader.count();
  return { session, topic, subscribers, bytes: reader.bytes() };
}

export function writeReply(writer: FlatWriter, { key, sender, bytes }: Reply): void {
  writer.count(REPLY);
  writer.count(key);
  writer.count(sender);
  writer.bytes(bytes);
}

const readReply = (reader: FlatReader): Reply => ({
  key: reader.count(),
  sender: reader.count(),
  bytes: reader.bytes(),
});

export function writeProgress(writer: FlatWriter, progress: BatchProgress): void {
  writer.count(PROGRESS);
  writer.count(progress.key);
  writeNumbers(writer, progress.seconds);
  writer.count(progress.badPackets);
  writer.number(progress.busy);
  writer.number(progress.robotTime);
  writer.count(progress.wantsCheckpoint ? 1 : 0);
  writeNumbers(writer, progress.fullSenders);
  writer.count(progress.limits.length);
  for (const limit of progress.limits) writer.count(LIMIT_NAMES.indexOf(limit));
}

function readProgress(reader: FlatReader): BatchProgress {
  const progress: BatchProgress = {
    key: reader.count(),
    seconds: readNumbers(reader),
    badPackets: reader.count(),
    busy: reader.number(),
    robotTime: reader.number(),
    wantsCheckpoint: reader.count() === 1,
    fullSenders: readNumbers(reader),
    limits: [],
  };
  for (let left = reader.count(); left > 0; left--) progress.limits.push(LIMIT_NAMES[reader.count()]);
  return progress;
}

export function unpackReport(message: PackedReport): WorkerReport {
  const reader = new FlatReader(message[0]);
  const report: WorkerReport = { publications: [], replies: [], progress: [], news: message[1] };
  for (let tag; (tag = reader.tag());) {
    if (tag === PUBLICATION) report.publications.push(readPublication(reader));
    else if (tag === REPLY) report.replies.push(readReply(reader));
    else report.progress.push(readProgress(reader));
  }
  return report;
}
