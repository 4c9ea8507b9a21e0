import { randomBytes } from 'node:crypto';
import { readdir, rm, stat } from 'node:fs/promises';
import path from 'node:path';
import { dateForName } from '../../protocol/date.js';
import { InputError } from '../../protocol/input-error.js';
import {
  DEFAULT_MAX_RECORDING_BYTES,
  DEFAULT_RECORDINGS_TOTAL_BYTES,
  type Ending,
  ENDINGS,
  type RecordingRequest,
  type RecordingState,
} from '../../protocol/recordings.js';
import { ServiceError } from '../../protocol/service-error.js';
import { readEnding } from '../../recordings/session/ending.js';
import { KeyedQueue } from '../common/keyed-queue.js';
import { withTimeout } from '../common/timeouts.js';
import { LiveRecording } from './live-recording.js';
import type { RecorderHandle } from './recorder-handle.js';

export interface RecordingStoreOptions {
  folder: string;
  maxRecordingBytes?: number;
  recordingsTotalBytes?: number;
  onEnded(state: RecordingState): void;
}

/** What starting and stopping a recording need of an active session. */
export interface RecordableSession {
  readonly id: string;
  readonly recorder: RecorderHandle;
}

/** How long a request, or the shutdown, waits for the disk. */
const DISK_TIMEOUT_MS = 5000;
const FILE_NAME = /^([\w-]+)\.(\d{8}T\d{9}Z-[0-9a-f]{4})\.mcap$/;

export const fileNameOf = (session: string, name: string): string => `${session}.${name}.mcap`;

/** All recordings of one server. They outlive their sessions, and the files in the folder are the only index. */
export class RecordingStore {
  readonly #options: RecordingStoreOptions;
  /** Both maps are keyed by file name. */
  readonly #live = new Map<string, LiveRecording>();
  readonly #ended = new Map<string, RecordingState>();
  /** Writes run one at a time, so that a hung disk blocks only one thread of Node's small pool for file access. */
  readonly #queue = new KeyedQueue();

  constructor(options: RecordingStoreOptions) {
    this.#options = options;
  }

  async start(session: RecordableSession, request: RecordingRequest): Promise<RecordingState> {
    const maxBytes = this.#capOf(request);
    await this.#scan();
    const name = `${dateForName()}-${randomBytes(2).toString('hex')}`;
    const key = fileNameOf(session.id, name);
    const recording = new LiveRecording({
      session: session.id,
      name,
      maxBytes,
      file: this.pathOf(session.id, name),
      freeBytes: () => this.#freeBytes(),
      queue: (task) => this.#queue.run('disk', task),
      onEnded: (state) => {
        this.#live.delete(key);
        if (recording.hasStart) this.#ended.set(key, state);
        this.#options.onEnded(state);
      },
    });
    const started = session.recorder.start(recording, maxBytes);
    this.#live.set(key, recording);
    await started;
    await withTimeout(DISK_TIMEOUT_MS, recording.written());
    if (recording.isRunning || recording.hasStart) return recording.state;

    await rm(this.pathOf(session.id, name), { force: true }).catch(() => undefined);
    const { endedBy, message } = recording.state;
    if (endedBy === 'size_cap')
      throw new InputError('bad_request', 'maxBytes', `is ${maxBytes}, too few for the session's state`, 'Give more.');
    const problem = `the recording could not start: ${message?.replace(/\.$/, '')}`;
    if (endedBy === 'disk_full' || endedBy === 'total_cap')
      throw new ServiceError('storage_full', problem, 'Delete some: GET /v1/recordings lists them.');
    const isDiskAtFault = endedBy === 'failed' || endedBy === 'disk_slow';
    throw new ServiceError('unavailable', problem, isDiskAtFault ? 'Check the data folder.' : 'Try again.');
  }

  /** Lists the recordings of one session, or of all sessions. */
  async list(session?: string): Promise<RecordingState[]> {
    await this.#scan();
    const states = new Map(this.#ended);
    for (const [key, { state }] of this.#live) states.set(key, state);
    return [...states]
      .filter(([, state]) => session === undefined || state.session === session)
      .sort(([a], [b]) => (a < b ? -1 : 1))
      .map(([, state]) => state);
  }

  async state(session: string, name: string): Promise<RecordingState> {
    const state = (await this.list(session)).find((each) => each.name === name);
    if (state) return state;
    const fix = `GET /v1/sessions/${session}/recordings lists them.`;
    throw new ServiceError('not_found', `the session "${session}" has no recording ${name}`, fix);
  }

  /** @param session the recorded session, if it is active */
  async stop(id: string, name: string, session?: RecordableSession): Promise<RecordingState> {
    const recording = this.#live.get(fileNameOf(id, name));
    if (recording?.isRunning) await session?.recorder.stop('stopped');
    if (recording) await withTimeout(DISK_TIMEOUT_MS, recording.written());
    return this.state(id, name);
  }

  async delete(id: string, name: string, session?: RecordableSession): Promise<void> {
    if ((await this.stop(id, name, session)).status !== 'ended')
      throw new ServiceError('unavailable', 'the recording is still waiting for the disk', 'Try again later.');
    await rm(this.pathOf(id, name), { force: true });
    this.#ended.delete(fileNameOf(id, name));
  }

  pathOf(session: string, name: string): string {
    return path.join(this.#options.folder, fileNameOf(session, name));
  }

  /** Waits for the pending writes. Call it after the sessions have ended their recordings. */
  async close(): Promise<void> {
    await withTimeout(DISK_TIMEOUT_MS, Promise.all([...this.#live.values()].map((recording) => recording.written())));
  }

  #capOf({ maxBytes }: RecordingRequest): number {
    const { maxRecordingBytes: most = DEFAULT_MAX_RECORDING_BYTES } = this.#options;
    if (maxBytes === undefined || maxBytes <= most) return maxBytes ?? most;
    const fix = `Give at most ${most}, or raise the server's maxRecordingBytes.`;
    throw new InputError('bad_request', 'maxBytes', `is ${maxBytes}`, fix);
  }

  #freeBytes(): number {
    let freeBytes = this.#options.recordingsTotalBytes ?? DEFAULT_RECORDINGS_TOTAL_BYTES;
    for (const { reservedBytes } of this.#live.values()) freeBytes -= reservedBytes;
    for (const { bytes } of this.#ended.values()) freeBytes -= bytes;
    return freeBytes;
  }

  /** Reads the folder, to find the files of earlier runs and to forget files that were removed. */
  #scan(): Promise<void> {
    return this.#queue.run('scan', async () => {
      const known = [...this.#ended.keys()];
      const keys = new Set(await readdir(this.#options.folder).catch(() => []));
      for (const key of known) if (!keys.has(key)) this.#ended.delete(key);
      for (const key of keys) {
        const [, session, name] = FILE_NAME.exec(key) ?? [];
        if (!name || this.#live.has(key) || this.#ended.has(key)) continue;
        const file = this.pathOf(session, name);
        const [stats, ending] = await Promise.all([stat(file).catch(() => {}), readEnding(file).catch(() => {})]);
        const endedBy = (ending?.get('endedBy') ?? 'unfinished') as Ending;
        const message = ending?.get('message') ?? ENDINGS.unfinished;
        if (stats) this.#ended.set(key, { session, name, status: 'ended', bytes: stats.size, endedBy, message });
      }
    });
  }
}
