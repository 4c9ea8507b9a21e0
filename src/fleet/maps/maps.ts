import { Readable } from 'node:stream';
import type { ServerLimits } from '../../protocol/limits.js';
import type { MapInfo, PutMapResult } from '../../protocol/maps.js';
import { overSetting, ServiceError } from '../../protocol/service-error.js';
import type { FleetObserver } from '../common/observer.js';
import { Semaphore } from '../common/semaphore.js';
import { MapCatalog, readable } from '../storage/map-catalog.js';
import type { MapPart, MapRecord } from '../storage/map-record.js';
import type { MapStore } from '../storage/map-store.js';
import { mapInUse, refusedWrite, rigWithUnknownMap, unknownMap, unusableMap } from './errors.js';
import type { MapUpload } from './jobs.js';
import { LoadedMaps, type LoadedMapsOptions } from './loaded-maps.js';
import { MapBuilder } from './map-builder.js';

export type MapLimits = Pick<ServerLimits, 'maps' | 'mapsTotalBytes' | 'mapMemoryBytes'>;

export interface MapService {
  /** A map whose record cannot be read is left out. */
  list(): Promise<MapInfo[]>;
  info(name: string): Promise<MapInfo>;
  /** The ids of the sessions that use a map. A map that does not exist has none. */
  users(name: string): Promise<string[]>;
  /** The stream fails before its end if the stored bytes are damaged. */
  download(name: string, part: MapPart): Promise<Pick<MapInfo, 'hash' | 'kind' | 'bytes'> & { content: Readable }>;
  /** Rejects if a file of this size would be over a limit under this name. */
  checkRoom(name: string, bytes: number): Promise<void>;
  /** Resolves when the map is durable, and this server's sessions have it. */
  put(name: string, upload: MapUpload): Promise<PutMapResult>;
  delete(name: string): Promise<void>;
}

/** How the maps reach sessions, wherever those run. */
export interface MapUsers {
  /** Whether the session's rig names the map. If it does not, the note of its use is removed. */
  confirmUse(session: string, name: string): Promise<boolean>;
  /** Tells the other nodes that a map has changed. */
  announce?(name: string): Promise<unknown>;
}

export interface MapsOptions extends Pick<LoadedMapsOptions, 'lingerMs' | 'onDrop'> {
  store: MapStore;
  observer: FleetObserver;
  limits: MapLimits;
  users: MapUsers;
}

/** A node that missed the news of a change finds it in the store after at most this long. */
const REFRESH_MS = 5000;

function infoOf(name: string, record: MapRecord, sessions: string[] = []): MapInfo {
  const { hash, kind, file, bounds, sigma, settings } = record;
  return { name, hash, kind, bytes: file.bytes, bounds, sigma, anchor: settings.anchor, sessions };
}

/** The maps of a server, or of its cluster. */
export class Maps implements MapService {
  readonly loaded: LoadedMaps;
  readonly #catalog: MapCatalog;
  readonly #builder: MapBuilder;
  readonly #limits: MapLimits;
  /** One change at a time, so that two cannot both take the last room. */
  readonly #changes = new Semaphore(1);
  #users: MapUsers;
  #timer: NodeJS.Timeout | undefined;

  constructor(options: MapsOptions) {
    this.#catalog = new MapCatalog(options.store);
    this.#builder = new MapBuilder(options.limits.mapMemoryBytes);
    this.#limits = options.limits;
    this.#users = options.users;
    this.loaded = new LoadedMaps({ ...options, catalog: this.#catalog, builder: this.#builder });
  }

  /** Makes these the maps of a cluster, whose other nodes have sessions and change maps too. */
  shareWith(users: MapUsers): void {
    this.#users = users;
    this.#timer = setInterval(() => this.loaded.refresh(), REFRESH_MS).unref();
  }

  /** Removes what a crash left in the store. Never rejects. */
  tidy(): Promise<void> {
    return this.#change(() => Promise.resolve());
  }

  /** Resolves when the change that is being stored, if any, has ended. */
  close(): Promise<void> {
    clearInterval(this.#timer);
    this.#builder.close();
    return this.#changes.run(() => Promise.resolve());
  }

  async list(): Promise<MapInfo[]> {
    const [records, users] = await Promise.all([this.#catalog.all(), this.#catalog.users()]);
    return [...records].flatMap(([name, found]) =>
      found instanceof Error ? [] : infoOf(name, found, users.get(name)),
    );
  }

  /** The size of each map's file. */
  async storedSizes(): Promise<number[]> {
    return [...(await this.#catalog.all()).values()].map((record) => readable(record)?.file.bytes ?? 0);
  }

  async info(name: string): Promise<MapInfo> {
    return infoOf(name, await this.#record(name), await this.users(name));
  }

  async users(name: string): Promise<string[]> {
    return (await this.#catalog.users()).get(name) ?? [];
  }

  async download(name: string, part: MapPart): ReturnType<MapService['download']> {
    const { hash, kind, [part]: object } = await this.#record(name);
    const pieces = this.#catalog.read(object);
    async function* explained(): AsyncGenerator<Uint8Array> {
      try {
        yield* pieces;
      } catch (error) {
        throw error instanceof ServiceError ? error : unusableMap(name, error as Error);
      }
    }
    return { hash, kind, bytes: object.bytes, content: Readable.from(explained(), { objectMode: false }) };
  }

  async checkRoom(name: string, bytes: number): Promise<void> {
    const { maps, mapsTotalBytes } = this.#limits;
    const records = await this.#catalog.all();
    const [code, fix] = ['storage_full', 'DELETE maps that are no longer needed'] as const;
    if (!records.has(name) && records.size >= maps)
      throw overSetting('maps', maps, { code, found: `the server has ${records.size} maps`, fix });
    const sizeOf = (key: string): number => readable(records.get(key))?.file.bytes ?? 0;
    const total = [...records.keys()].reduce((sum, key) => sum + sizeOf(key), bytes - sizeOf(name));
    if (total > mapsTotalBytes && bytes > sizeOf(name))
      throw overSetting('mapsTotalBytes', mapsTotalBytes, { code, found: `the maps would have ${total} bytes`, fix });
  }

  async put(name: string, upload: MapUpload): Promise<PutMapResult> {
    const catalog = this.#catalog;
    const { length } = upload.file.bytes;
    const known = readable((await catalog.find(name)).record);
    // The same file again repairs a map whose stored copy is damaged.
    const knownHash = known && (await catalog.isIntact(known)) ? known.hash : undefined;
    const prepared = await this.#builder.run('prepare', { ...upload, knownHash });
    if (!prepared) {
      await this.#spreadNews(name);
      return { ...(await this.info(name)), result: 'unchanged' };
    }
    const { record, isNew } = await this.#change(async () => {
      await this.checkRoom(name, length);
      return catalog.put(name, prepared.map).catch(refusedWrite);
    });
    await Promise.all([this.loaded.offer(name, prepared.built), this.#users.announce?.(name)]);
    return { ...infoOf(name, record, await this.users(name)), result: isNew ? 'created' : 'replaced' };
  }

  async delete(name: string): Promise<void> {
    for (let isDeleted = false; !isDeleted;) {
      // The record is read before its users, so that a later user fails the compare-and-set.
      const found = await this.#catalog.find(name);
      if (!found.record) throw unknownMap(name);
      const sessions = await this.users(name);
      for (const [k, session] of sessions.entries())
        if (await this.#users.confirmUse(session, name)) throw mapInUse(name, sessions.slice(k));
      isDeleted = await this.#change(() => this.#catalog.delete(name, found).catch(refusedWrite));
    }
    await this.#spreadNews(name);
  }

  /** Keeps a map from being deleted. Throws an InputError if there is no such map. Call it under the session's claim. */
  async addUser(name: string, session: string): Promise<void> {
    const isKnown = (await this.#catalog.find(name)).record;
    if (!isKnown || !(await this.#catalog.addUser(name, session).catch(refusedWrite))) throw rigWithUnknownMap(name);
  }

  /** Never rejects, since `delete` finds a note that stays behind. Call it under the session's claim. */
  async removeUser(name: string | undefined, session: string): Promise<void> {
    if (name !== undefined) await this.#catalog.removeUser(name, session).catch(() => undefined);
  }

  async #spreadNews(name: string): Promise<void> {
    await Promise.all([this.loaded.reload(name), this.#users.announce?.(name)]);
  }

  async #record(name: string): Promise<MapRecord> {
    const { record } = await this.#catalog.find(name);
    if (!record) throw unknownMap(name);
    if (record instanceof Error) throw unusableMap(name, record);
    return record;
  }

  #change<Result>(change: () => Promise<Result>): Promise<Result> {
    return this.#changes.run(() => change().finally(() => this.#catalog.removeOrphans().catch(() => undefined)));
  }
}
