// A session's history inside its worker: the recent poses, and the blocks that the history store does not have yet.
import type { Estimator } from '../../estimator/index.js';
import type { SampleFrames } from '../../estimator/output/pose-page.js';
import { dateNow } from '../../protocol/date.js';
import { type EstimatorEvent, isMilestone } from '../../protocol/messages.js';
import { withMarks } from '../../recordings/exports/marks.js';
import { isMark, type TrackPose, trackPoseOf } from '../../recordings/exports/track.js';
import { asBuffer } from '../../system/byte-views.js';
import { type Block, HISTORY_FORMAT, type Range, summaryOf } from './block.js';
import { contentOf } from './block-reader.js';
import { BlockWriter, type StoredMark } from './block-writer.js';
import { type DatedPage, type FoundPose, RecentPoses } from './recent-poses.js';
import { poseOf, type Row, rowOf, type RowWorld } from './row.js';
import { type HistoryInit, openBlockOf, type StoredRow, type StoredTail, type Tail } from './tail.js';
import { Thinner } from './thinner.js';

/** A block is complete at this size, with which it fills two pages of LMDB, or at this age. */
export const BLOCK = { bytes: 8000, milliseconds: 3_600_000 };
/** Poses that are more than this many seconds apart are not joined. */
const LONGEST_STEP = 0.5;
/** The smallest correction, in metres, that may count as a jump. */
const LEAST_JUMP = 0.5;
/**
 * Dates are interpolated too, so the poses on both sides of a pause in the arrivals are kept: of a long one always, and
 * of a short one at most once in so many of the robot's seconds.
 */
const PAUSE = { longMs: 5000, shortMs: 250, everySeconds: 10 };
/** The events that are remembered between two poses. Only the first of each kind decides a mark, so few are enough. */
const MOST_MILESTONES = 8;

const store = (row?: Row): StoredRow | undefined => row && { ...row, values: Array.from(row.values) };
const restore = (row?: StoredRow): Row | undefined => row && { ...row, values: Float64Array.from(row.values) };
const trackPoseAt = (row: Row): TrackPose => trackPoseOf(poseOf(row), row.world.anchor);
const worldOf = ({ frame, anchor, map, resets }: SampleFrames): RowWorld => ({ frame, anchor, map, resets });

function markBetween(before: Row, after: Row, milestones: EstimatorEvent[]): StoredMark | undefined {
  const step = after.t - before.t;
  const isGap = !(step > 0 && step <= LONGEST_STEP);
  const found = [...withMarks([trackPoseAt(before), ...milestones, trackPoseAt(after)])].find(isMark);
  const size = { metres: found?.metres ?? 0, radians: found?.radians ?? 0 };
  if (found && !(isGap && found.reason === 'correction'))
    return { mark: found.mark, reason: found.reason, message: found.message, ...size };
  if (isGap) return { mark: 'gap', reason: 'imu_gap', message: 'No pose was published in between.', ...size };
  if (before.world.resets === after.world.resets) return undefined;
  return { mark: 'jump', reason: 'correction', message: 'The estimate was made to jump.', ...size };
}

export class HistoryWriter {
  readonly #session: string;
  readonly #firstKey: number;
  readonly #now: () => number;
  readonly #recent = new RecentPoses();
  readonly #thinner: Thinner;
  #complete: Block[];
  #open: BlockWriter;
  #milestones: EstimatorEvent[];
  #pausedAt: number | undefined;
  /** The last row that was written. */
  #kept: Row | undefined;
  /** The newest pose, while it is not written: its row if that has been built, and its place among the recent poses. */
  #newest: Row | undefined;
  #newestPage: DatedPage | undefined;
  #newestSample = 0;
  #frames: SampleFrames | undefined;
  #status: number;
  #date: number;

  /** @param unstored the blocks of the checkpoint */
  constructor(session: string, { firstKey, tail }: HistoryInit, unstored: Block[] = [], now = dateNow) {
    const content = tail && contentOf(session, openBlockOf(tail));
    const state = content && tail?.writer;
    this.#session = session;
    this.#firstKey = firstKey;
    this.#now = now;
    this.#complete = unstored;
    this.#open = state
      ? new BlockWriter(state.summary, content)
      : BlockWriter.begin(Math.max(now(), firstKey, ...unstored.map(({ name }) => summaryOf(name).key + 1)));
    this.#thinner = new Thinner(state?.thinner);
    this.#milestones = state?.milestones ?? [];
    this.#pausedAt = state?.pausedAt;
    this.#kept = restore(state?.kept);
    this.#newest = restore(state?.newest);
    ({ status: this.#status, date: this.#date } = this.#newest ?? this.#kept ?? { status: 0, date: 0 });
  }

  addEvent(event: EstimatorEvent): void {
    const date = this.#now();
    if (isMilestone(event) && this.#milestones.length < MOST_MILESTONES) this.#milestones.push(structuredClone(event));
    this.#blockAt(date).addEvent(event, date);
  }

  /** Adds the pose that the estimator has just published. */
  addPose(estimator: Pick<Estimator, 'capturePose'>, date = this.#now()): void {
    const page = this.#recent.nextPage();
    const sample = page.count;
    estimator.capturePose(page);
    if (page.count === sample) return;
    const thinner = this.#thinner;
    thinner.read(page, sample);
    page.dates[sample] = date;
    const frames = page.framesOf(sample);
    const status = page.statusOf(sample);
    const { step } = thinner;
    const isUsual =
      step > 0 &&
      step <= LONGEST_STEP &&
      thinner.squaredCorrection < LEAST_JUMP ** 2 &&
      this.#milestones.length === 0 &&
      frames === this.#frames;
    const mark = isUsual ? undefined : this.#markBefore(page, sample);
    const isKept = mark !== undefined || !this.#kept || status !== this.#status || this.#isPause(date, page, sample);
    if (isKept || !thinner.narrow()) {
      this.#keepNewest();
      thinner.narrow();
    }
    page.joins[sample] = mark ? 0 : 1;
    if (!mark && this.#kept) page.seconds += step;
    thinner.accept();
    this.#newest = undefined;
    this.#newestPage = page;
    this.#newestSample = sample;
    this.#frames = frames;
    this.#status = status;
    this.#date = date;
    if (isKept) this.#keepNewest(mark);
  }

  findRecent(range: Range): FoundPose | undefined {
    return this.#recent.find(range);
  }

  get tail(): Tail {
    return { firstKey: this.#firstKey, blocks: [...this.#complete, this.#openBlock] };
  }

  /** What is to be stored with a checkpoint. Blocks up to `settledKey` are in the history store, or are given up. */
  checkpoint(settledKey: number): { tail: StoredTail; unstored: Block[] } {
    const unstored = this.#complete.filter(({ name }) => summaryOf(name).key > settledKey);
    this.#complete = [...unstored];
    const { name, bytes } = this.#openBlock;
    const tail: StoredTail = {
      version: HISTORY_FORMAT,
      firstKey: this.#firstKey,
      unstored: unstored.map((block) => block.name),
      open: { name, bytes: asBuffer(bytes).toString('base64') },
      writer: {
        summary: { ...this.#open.summary },
        kept: store(this.#kept),
        newest: store(this.#newestRow),
        milestones: [...this.#milestones],
        thinner: this.#thinner.state,
        pausedAt: this.#pausedAt,
      },
    };
    return { tail, unstored };
  }

  get #openBlock(): Block {
    return this.#open.snapshot(this.#session, this.#newestRow, this.#kept);
  }

  get #newestRow(): Row | undefined {
    return (this.#newest ??= this.#newestPage && this.#rowAt(this.#newestPage, this.#newestSample, this.#kept));
  }

  #rowAt(page: DatedPage, sample: number, before?: Row): Row {
    const row = rowOf(page.poseOf(sample), { date: page.dates[sample], world: worldOf(page.framesOf(sample)) }, before);
    row.level = this.#thinner.level;
    return row;
  }

  #markBefore(page: DatedPage, sample: number): StoredMark | undefined {
    const [before, milestones] = [this.#newestRow ?? this.#kept, this.#milestones.splice(0)];
    return before && markBetween(before, this.#rowAt(page, sample), milestones);
  }

  #isPause(date: number, page: DatedPage, sample: number): boolean {
    const pause = Math.abs(date - this.#date);
    if (pause < PAUSE.shortMs) return false;
    const t = page.stampOf(sample);
    if (pause < PAUSE.longMs && Math.abs(t - (this.#pausedAt ?? Infinity)) < PAUSE.everySeconds) return false;
    this.#pausedAt = t;
    return true;
  }

  #keepNewest(mark?: StoredMark): void {
    const row = mark && this.#newestPage ? this.#rowAt(this.#newestPage, this.#newestSample) : this.#newestRow;
    if (!row) return;
    this.#thinner.keepLast(this.#blockAt(row.date).addRow(row, this.#kept, mark));
    this.#kept = row;
    this.#newest = this.#newestPage = undefined;
  }

  /** The block for an item of this date. */
  #blockAt(date: number): BlockWriter {
    const { key, bytes, since } = this.#open.summary;
    if (bytes < BLOCK.bytes && date - since < BLOCK.milliseconds) return this.#open;
    this.#complete.push(this.#open.snapshot(this.#session));
    return (this.#open = BlockWriter.begin(Math.max(date, key + 1)));
  }
}
