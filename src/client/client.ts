import { randomUUID } from 'node:crypto';
import type { Readable } from 'node:stream';
import type { MapFile, MapOptions } from '../maps/formats/index.js';
import type { CalibrationReport } from '../protocol/calibration.js';
import type { CalibrationUpdate, ResetRequest, RigPatch } from '../protocol/changes.js';
import type { EventList, EventsQuery, PoseQuery, Track, TrackFileFormat, TrackQuery } from '../protocol/history.js';
import type { MapInfo, MapList, PutMapResult } from '../protocol/maps.js';
import type { PoseMessage } from '../protocol/messages.js';
import type { RecordingList, RecordingRequest, RecordingState } from '../protocol/recordings.js';
import type { MapFormat, PutResult, SessionList, SessionState } from '../protocol/rest.js';
import type { Rig, RigInput } from '../protocol/rig.js';
import type { Topic, TopicMessages } from '../protocol/sockets.js';
import { type Access, accessOf, type ClientOptions } from './access.js';
import { MinsError, responseError } from './errors.js';
import { download, type RawAnswer, RawBody, request } from './request.js';
import type { Server } from './exchange.js';
import { type Dial, type ReconnectOptions, ResumingRobot } from './resuming-robot.js';
import { type Robot, SocketRobot } from './robot.js';
import { openSocket } from './socket.js';
import { SocketSubscription, type Subscription } from './subscription.js';

export interface ConnectOptions {
  /** PUT before connecting: a rig, or the text of a rig file. Without it the session must exist. */
  rig?: RigInput | Rig | string;
  /** Called for each packet that is refused. Without it, the next flush() or close() rejects with the first. */
  onError?: (error: MinsError) => void;
  /** Outlive a lost connection or a restart of the server, and send again what it has not stored. */
  reconnect?: boolean | ReconnectOptions;
}

export interface SubscribeOptions<Topics extends Topic> {
  /** The default is all sessions, later ones too. */
  sessions?: readonly string[];
  /** The default is pose. */
  topics?: readonly Topics[];
  /** Poses a second of robot time. The default is every IMU sample. */
  rate?: number;
  /** Takes the messages, in place of iteration. */
  onMessage?: (message: TopicMessages[Topics]) => void;
}

function segment(name: string, path: string, noun: string): string {
  // A URL cannot carry these: they would name another route.
  if (/^\.{0,2}$/.test(name)) throw new MinsError({ code: 'bad_request', path, message: `"${name}" is no ${noun}.` });
  return encodeURIComponent(name);
}

const sessionPath = (id: string, rest = ''): string => `v1/sessions/${segment(id, 'id', 'session id')}${rest}`;

const recordingPath = (id: string, name: string, rest = ''): string =>
  sessionPath(id, `/recordings/${segment(name, 'name', 'name of a recording')}${rest}`);

/** A query of the history routes, whose dates may also be given as Dates. */
export type HistoryOptions<Query> = Omit<Query, 'since' | 'until' | 'format'> & {
  since?: Date | string;
  until?: Date | string;
};

function historyPath(id: string, route: string, options: Record<string, Date | string | number | undefined>): string {
  const query = new URLSearchParams();
  for (const [key, value] of Object.entries(options))
    if (value !== undefined) query.set(key, value instanceof Date ? value.toISOString() : String(value));
  return sessionPath(id, `/${route}?${query.toString()}`);
}

const mapPath = (name: string, rest = ''): string => `v1/maps/${segment(name, 'name', 'name of a map')}${rest}`;

/** The way to one server. Whatever fails rejects with a MinsError. */
export class MinsClient {
  readonly #base: URL;
  readonly #access: Access;
  readonly #onStorageError: ClientOptions['onStorageError'];

  /** @param url the server's address; it may have a path, as behind a proxy */
  constructor(url: string | URL = 'http://127.0.0.1:8080', options: ClientOptions = {}) {
    this.#access = accessOf(options);
    this.#onStorageError = options.onStorageError;
    const address = String(url).replace(/\/?$/, '/');
    this.#base = new URL(address.includes('://') ? address.replace(/^ws/, 'http') : `http://${address}`);
  }

  /** Opens an ingest socket. A session may have several. */
  async connect(id: string, { rig, onError, reconnect }: ConnectOptions = {}): Promise<Robot> {
    if (rig !== undefined) await this.putSession(id, rig);
    const url = new URL(sessionPath(id, '/ingest'), this.#base);
    if (!reconnect) return openSocket(url, this.#access, (socket) => new SocketRobot(socket, onError));
    const options = reconnect === true ? {} : reconnect;
    url.searchParams.set('stream', options.stream ?? randomUUID());
    const access = { ...this.#access, silence: options.silence ?? this.#access.silence };
    const dial: Dial = (listen) =>
      openSocket(url, access, listen).catch(async (error: MinsError) => {
        // Only then: a rig that somebody has PUT since must not be undone.
        if (error.code !== 'unknown_session' || rig === undefined) throw error;
        await this.putSession(id, rig);
        return openSocket(url, access, listen);
      });
    return ResumingRobot.open(dial, options, onError);
  }

  /** Once this resolves, the subscription covers every packet that is sent. */
  subscribe<Topics extends Topic = 'pose'>(
    options: SubscribeOptions<Topics> = {},
  ): Promise<Subscription<TopicMessages[Topics]>> {
    const { sessions, topics, rate, onMessage } = options;
    const url = new URL('v1/stream?encoding=msgpack', this.#base);
    for (const [key, value] of Object.entries({ sessions, topics, rate })) {
      if (value !== undefined) url.searchParams.set(key, String(value));
    }
    return openSocket(url, this.#access, (socket) => new SocketSubscription(socket, onMessage));
  }

  async putSession(id: string, rig: RigInput | Rig | string): Promise<PutResult> {
    return this.#request('PUT', sessionPath(id), rig);
  }

  async listSessions(): Promise<SessionState[]> {
    return (await this.#request<SessionList>('GET', 'v1/sessions')).sessions;
  }

  async getSession(id: string): Promise<SessionState> {
    return this.#request('GET', sessionPath(id));
  }

  async deleteSession(id: string): Promise<void> {
    await this.#request('DELETE', sessionPath(id));
  }

  async getConfig(id: string): Promise<Rig> {
    return this.#request('GET', sessionPath(id, '/config'));
  }

  async patchConfig(id: string, patch: RigPatch): Promise<Rig> {
    return this.#request('PATCH', sessionPath(id, '/config'), patch);
  }

  async getCalibration(id: string): Promise<CalibrationReport> {
    return this.#request('GET', sessionPath(id, '/calibration'));
  }

  async setCalibration(
    id: string,
    update: CalibrationUpdate,
  ): Promise<CalibrationReport & Pick<PutResult, 'storageError'>> {
    return this.#request('PUT', sessionPath(id, '/calibration'), update);
  }

  async reset(id: string, start: ResetRequest = {}): Promise<SessionState> {
    return this.#request('POST', sessionPath(id, '/reset'), start);
  }

  /** The pose as it was published, interpolated to `t`. Rejects with not_found if that time is not kept. */
  async getPose(id: string, options: HistoryOptions<PoseQuery> = {}): Promise<PoseMessage> {
    return this.#request('GET', historyPath(id, 'pose', options));
  }

  async getTrack(id: string, options: HistoryOptions<TrackQuery> = {}): Promise<Track> {
    return this.#request('GET', historyPath(id, 'track', options));
  }

  /** The text of the track as a file. */
  async downloadTrack(
    id: string,
    format: TrackFileFormat,
    options: HistoryOptions<TrackQuery> = {},
  ): Promise<Readable> {
    return download(this.#server, new URL(historyPath(id, 'track', { ...options, format }), this.#base));
  }

  async getEvents(id: string, options: HistoryOptions<EventsQuery> = {}): Promise<EventList> {
    return this.#request('GET', historyPath(id, 'events', options));
  }

  /** The LiDARs' local map, as the bytes of a point cloud file. */
  async getMap(id: string, { format = 'pcd' }: { format?: MapFormat } = {}): Promise<Uint8Array> {
    return (await this.#fetch('GET', sessionPath(id, `/map?format=${encodeURIComponent(format)}`))).bytes;
  }

  /** Stores a map. Sessions that use the name move over to it without a reset. */
  async putMap(name: string, { type, bytes }: MapFile, { anchor, sigma }: MapOptions = {}): Promise<PutMapResult> {
    const query = new URLSearchParams();
    for (const [key, value] of Object.entries({ ...anchor, sigma }))
      if (value !== undefined) query.set(key, String(value));
    const body = new RawBody(type === 'grid' ? 'json' : 'octet-stream', bytes);
    return this.#request('PUT', mapPath(name, `?${query.toString()}`), body);
  }

  async listMaps(): Promise<MapInfo[]> {
    return (await this.#request<MapList>('GET', 'v1/maps')).maps;
  }

  async getMapInfo(name: string): Promise<MapInfo> {
    return this.#request('GET', mapPath(name));
  }

  /** A stored map's file, as it was put. */
  async downloadMap(name: string): Promise<MapFile> {
    const { type, bytes } = await this.#fetch('GET', mapPath(name, '/file'));
    return { type: type?.includes('json') ? 'grid' : 'cloud', bytes };
  }

  /** A PNG of a stored map from above, which covers its `bounds`. */
  async getMapImage(name: string): Promise<Uint8Array> {
    return (await this.#fetch('GET', mapPath(name, '/image'))).bytes;
  }

  async deleteMap(name: string): Promise<void> {
    await this.#request('DELETE', mapPath(name));
  }

  async startRecording(id: string, options: RecordingRequest = {}): Promise<RecordingState> {
    return this.#request('POST', sessionPath(id, '/recordings'), options);
  }

  async stopRecording(id: string, name: string): Promise<RecordingState> {
    return this.#request('POST', recordingPath(id, name, '/stop'));
  }

  /** Without an id, those of all sessions. */
  async listRecordings(id?: string): Promise<RecordingState[]> {
    const path = id === undefined ? 'v1/recordings' : sessionPath(id, '/recordings');
    return (await this.#request<RecordingList>('GET', path)).recordings;
  }

  /** The bytes of its MCAP file. */
  async downloadRecording(id: string, name: string): Promise<Readable> {
    return download(this.#server, new URL(recordingPath(id, name), this.#base));
  }

  async deleteRecording(id: string, name: string): Promise<void> {
    await this.#request('DELETE', recordingPath(id, name));
  }

  get #server(): Server {
    return { access: this.#access, healthUrl: new URL('healthz', this.#base) };
  }

  async #request<Answer>(method: string, path: string, document?: object | string): Promise<Answer> {
    const { status, bytes, storageError } = await this.#fetch(method, path, document);
    if (storageError !== undefined) {
      const message = `${method} /${path} took effect, but could not be stored (${storageError}). Make room on the server's disk.`;
      this.#onStorageError?.(new MinsError({ code: 'storage_full', message }));
    }
    try {
      return (status === 204 ? undefined : JSON.parse(bytes.toString())) as Answer;
    } catch {
      throw responseError(status, bytes.toString());
    }
  }

  #fetch(method: string, path: string, document?: object | string): Promise<RawAnswer> {
    return request(this.#server, { method, url: new URL(path, this.#base), document });
  }
}
