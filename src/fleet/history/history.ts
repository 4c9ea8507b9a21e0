// Answers the questions about a session's past.
import type { Readable } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { type EventList, type KeptRange, TRACK_POINTS } from '../../protocol/history.js';
import { LIMITS } from '../../protocol/limits.js';
import { ServiceError } from '../../protocol/service-error.js';
import { Semaphore } from '../common/semaphore.js';
import type { Archive } from './archive.js';
import { EVERYTHING, includes, type ListedBlock, overlaps, type Range } from './block.js';
import { type DatedEvent, eventsIn } from './block-reader.js';
import type { FoundPose } from './recent-poses.js';
import { blankRow, copyRow, poseOf, rateBetween, type Row, toleranceOf } from './row.js';
import { SessionBlocks } from './session-blocks.js';
import type { Tail } from './tail.js';
import type { TrackJob } from './track-text.js';
import { TrackThread } from './track-thread.js';
import { walk } from './walk.js';

/** Gives a session's tail without activating it. If a recent pose lies in the range, it gives the latest such pose. */
export type TailSource = (id: string, range?: Range) => Promise<Tail | FoundPose>;

/** A stamp up to this many seconds after the newest pose has not arrived yet, and belongs to no earlier run. */
const AHEAD_SECONDS = 2;
const TRACKS_READ_AT_ONCE = 4;
/** All tracks that are being sent may together hold this many times the limit historyQueryBytes. */
const OPEN_TRACKS = 4;

const isoOf = (date: number): string => new Date(date).toISOString();
const hasPosesIn = (range: Range) => (block: ListedBlock) => block.poses > 0 && overlaps(block, range);

/** The newest of the blocks that fit the limit of one query. */
function withinLimit(blocks: ListedBlock[]): ListedBlock[] {
  let [first, bytes] = [blocks.length, 0];
  while (first > 0 && (bytes += blocks[first - 1].bytes) <= LIMITS.historyQueryBytes) first--;
  return blocks.slice(first);
}

function nextJoined(content: Uint8Array, { t, date }: Row): Row | undefined {
  for (const { mark, before, row } of walk([content], EVERYTHING))
    if (!mark && before.t === t && before.date === date) return row;
  return undefined;
}

/** The first or the last pose of a range within these blocks. */
async function endOf(
  end: 'first' | 'last',
  source: SessionBlocks,
  blocks: ListedBlock[],
  range: Range,
): Promise<Record<'row' | 'before' | 'after', Row> | undefined> {
  const candidates = blocks.filter(hasPosesIn(range));
  for await (const content of source.contents(end === 'first' ? candidates : candidates.reverse())) {
    let found;
    for (const step of walk([content], range)) {
      found ??= { row: blankRow(), before: blankRow(), after: blankRow() };
      for (const key of ['row', 'before', 'after'] as const) copyRow(step[key], found[key]);
      if (end === 'first') break;
    }
    if (!found) continue;
    // The first pose of a block or of a segment has none before it, so its rate of turn comes from the one after.
    if (found.before.t === found.after.t) copyRow(nextJoined(content, found.row) ?? found.after, found.after);
    return found;
  }
  return undefined;
}

export class History {
  readonly #archive: Archive;
  readonly #tailOf: TailSource;
  readonly #thread = new TrackThread();
  readonly #reading = new Semaphore(TRACKS_READ_AT_ONCE);
  #openBytes = 0;

  constructor(archive: Archive, tailOf: TailSource) {
    this.#archive = archive;
    this.#tailOf = tailOf;
  }

  /** The latest pose of the range. The range's `from` and `to` are either the same stamp or both infinite. */
  async pose(id: string, asked: Range): Promise<FoundPose | undefined> {
    const range = this.#kept(asked);
    const answer = await this.#tailOf(id, range);
    if ('pose' in answer) return answer;
    const source = new SessionBlocks(id, answer, this.#archive);
    if (asked.until === Infinity) {
      const ahead = range.to - ((await endOf('last', source, source.newest, EVERYTHING))?.row.t ?? Infinity);
      if (ahead > 0 && ahead <= AHEAD_SECONDS) return undefined;
    }
    const found =
      (await endOf('last', source, source.newest, range)) ?? (await endOf('last', source, await source.older(), range));
    if (!found) return undefined;
    const { row, before, after } = found;
    return { pose: poseOf(row, rateBetween(before, after)), date: row.date, tolerance: toleranceOf(row.level) };
  }

  async events(id: string, asked: Range, limit: number): Promise<EventList> {
    const range = this.#kept(asked);
    const { source, blocks } = await this.#list(id);
    const wanted = blocks.filter((block) => block.events > 0 && overlaps(block, range));
    const read = withinLimit(wanted);
    const found: DatedEvent[] = [];
    for await (const content of source.contents(read.reverse())) {
      found.push(
        ...eventsIn(content)
          .filter(({ event, date }) => includes(range, event.t, date))
          .reverse(),
      );
      if (found.length > limit) break;
      await nextTurn();
    }
    const given = found.slice(0, limit).reverse();
    return {
      events: given.map(({ event }) => ({ type: 'event', session: id, ...event })),
      dates: given.map(({ date }) => isoOf(date)),
      truncated: found.length > limit || read.length < wanted.length,
      ...(source.damaged > 0 && { damaged: source.damaged }),
    };
  }

  /** The answer's text. It must be read to its end, or be destroyed. */
  async track(
    id: string,
    asked: Range,
    { format, maxPoints }: Pick<TrackJob, 'format' | 'maxPoints'>,
  ): Promise<Readable> {
    const range = this.#kept(asked);
    const { source, blocks } = await this.#list(id);
    const wanted = blocks.filter(hasPosesIn(range));
    const read = withinLimit(wanted);
    const isTruncated = read.length < wanted.length;
    // A file has no place to say that it is incomplete.
    if (isTruncated && format !== 'json') {
      const problem = `the range holds more than the limit historyQueryBytes, ${LIMITS.historyQueryBytes}`;
      throw new ServiceError('too_large', problem, 'Ask for it in parts, with since and until.', 'historyQueryBytes');
    }
    return this.#reading.run(async () => {
      const size = read.reduce((sum, { bytes }) => sum + bytes, 0);
      const release = this.#reserve(size);
      try {
        const [bytes, lengths] = [new Uint8Array(size), [] as number[]];
        let end = 0;
        for await (const content of source.contents(read)) {
          bytes.set(content, end);
          lengths.push(content.length);
          end += content.length;
        }
        const { damaged } = source;
        const kept = format === 'json' ? await this.#keptRange(source, blocks) : null;
        const most = maxPoints ?? (format === 'json' ? TRACK_POINTS.usual : undefined);
        const job = { session: id, bytes, lengths, range, format, maxPoints: most, kept, isTruncated, damaged };
        return this.#thread.write(job).once('close', release);
      } catch (error) {
        release();
        throw error;
      }
    });
  }

  close(): Promise<void> {
    return this.#thread.close();
  }

  /** The part of a range that has not expired. */
  #kept(range: Range): Range {
    if (this.#archive.isOn) return { ...range, since: Math.max(range.since, this.#archive.horizon) };
    throw new ServiceError(
      'history_off',
      'this server keeps no history',
      'Set historyDays above 0 in its config file.',
    );
  }

  async #list(id: string): Promise<{ source: SessionBlocks; blocks: ListedBlock[] }> {
    const source = new SessionBlocks(id, (await this.#tailOf(id)) as Tail, this.#archive);
    return { source, blocks: [...(await source.older()), ...source.newest] };
  }

  async #keptRange(source: SessionBlocks, blocks: ListedBlock[]): Promise<KeptRange | null> {
    const range = this.#kept(EVERYTHING);
    const [first, last] = [await endOf('first', source, blocks, range), await endOf('last', source, blocks, range)];
    if (!first || !last) return null;
    return { from: first.row.t, to: last.row.t, since: isoOf(first.row.date), until: isoOf(last.row.date) };
  }

  #reserve(blockBytes: number): () => void {
    // An answer also holds a chunk or two of its text.
    const bytes = blockBytes + 2 ** 18;
    if (this.#openBytes + bytes > OPEN_TRACKS * LIMITS.historyQueryBytes)
      throw new ServiceError('over_limit', 'too many long tracks are being sent', 'Try again.', 'historyQueryBytes');
    this.#openBytes += bytes;
    return () => void (this.#openBytes -= bytes);
  }
}
