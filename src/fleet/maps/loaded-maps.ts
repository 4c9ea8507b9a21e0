import type { StoredMap } from '../../maps/stored-map.js';
import { ServiceError } from '../../protocol/service-error.js';
import { CoalescedTask } from '../common/coalesced-task.js';
import type { FleetObserver } from '../common/observer.js';
import { Semaphore } from '../common/semaphore.js';
import { type MapCatalog, readable } from '../storage/map-catalog.js';
import type { MapRecord } from '../storage/map-record.js';
import type { MapBuilder } from './map-builder.js';

/** Keeps the map of one name in memory. */
export interface MapHold {
  /** The newest content, or undefined if it is lost or damaged. */
  readonly map: StoredMap | undefined;
  /** Called when `map` has changed. It must not reject. */
  onChange?: () => Promise<void>;
  release(): void;
}

/** Thrown in place of waiting for a map, so that the caller can wait without blocking others, and then try again. */
export class MapNotLoaded extends Error {
  constructor(readonly mapName: string) {
    super(`the map "${mapName}" is not in memory yet`);
  }
}

export interface LoadedMapsOptions {
  catalog: MapCatalog;
  builder: MapBuilder;
  observer: FleetObserver;
  /** A map outlasts its last hold by this long, so that a session that comes straight back need not build it again. */
  lingerMs: number;
  /** Called when a map has left memory as far as this thread's references go. */
  onDrop(bytes: number): void;
}

interface Entry {
  holds: Set<MapHold>;
  refreshing: CoalescedTask<void>;
  map?: StoredMap;
  /** The stored file that was last tried, whether or not it could be used. */
  source?: string;
  hasFailed?: boolean;
  timer?: NodeJS.Timeout;
}

const LOADS_AT_ONCE = 4;
/** A `source` that matches no stored file, so that the next refresh reads the file again. */
const RETRY = '?';

/** The bytes of all arrays in a map. */
function bytesOf(value: unknown): number {
  if (ArrayBuffer.isView(value)) return value.byteLength;
  return typeof value === 'object' && value ? Object.values(value).reduce<number>((sum, v) => sum + bytesOf(v), 0) : 0;
}

const isOutage = (error: unknown): boolean => error instanceof ServiceError && error.code === 'unavailable';

/** The built maps that this process's sessions need. Each content is built and held once, whatever its names. */
export class LoadedMaps {
  readonly #options: LoadedMapsOptions;
  readonly #entries = new Map<string, Entry>();
  /** The maps that are being built or handed out, by hash. */
  readonly #coming = new Map<string, Promise<StoredMap>>();
  readonly #loads = new Semaphore(LOADS_AT_ONCE);

  constructor(options: LoadedMapsOptions) {
    this.#options = options;
  }

  /** The memory of each built map. */
  get sizes(): number[] {
    return [...this.#maps].map(bytesOf);
  }

  /** Throws MapNotLoaded unless `load` has finished for the name, and the map is still in memory. */
  hold(name: string): MapHold {
    const entry = this.#entries.get(name);
    if (entry?.source === undefined) throw new MapNotLoaded(name);
    return this.#holdOn(name, entry);
  }

  /** Rejects only if the store is unreachable. */
  async load(name: string): Promise<MapHold> {
    const entry: Entry = this.#entries.get(name) ?? {
      holds: new Set(),
      refreshing: new CoalescedTask(() => this.#refresh(name, entry)),
    };
    this.#entries.set(name, entry);
    const hold = this.#holdOn(name, entry);
    await entry.refreshing.run().catch((error: unknown) => {
      hold.release();
      throw error;
    });
    return hold;
  }

  /** Hands a map that has just been stored to its holders. */
  async offer(name: string, built: StoredMap): Promise<void> {
    this.#coming.set(built.hash, Promise.resolve(built));
    const hold = await this.load(name).catch(() => undefined);
    this.#coming.delete(built.hash);
    hold?.release();
  }

  /** Moves each map over to the content that the store has now. What is unreachable is left for the next call. */
  refresh(): void {
    for (const { refreshing } of this.#entries.values()) refreshing.run().catch(() => undefined);
  }

  /** Like `refresh` for one name, but also tries a file again that could not be used. */
  async reload(name: string): Promise<void> {
    const entry = this.#entries.get(name);
    if (entry?.hasFailed) entry.source = RETRY;
    await entry?.refreshing.run().catch(() => undefined);
  }

  get #maps(): Set<StoredMap> {
    return new Set([...this.#entries.values()].flatMap(({ map }) => map ?? []));
  }

  #holdOn(name: string, entry: Entry): MapHold {
    const hold: MapHold = {
      get map() {
        return entry.map;
      },
      release: () => {
        if (!entry.holds.delete(hold) || entry.holds.size > 0) return;
        entry.timer = setTimeout(() => this.#drop(name, entry), this.#options.lingerMs).unref();
      },
    };
    clearTimeout(entry.timer);
    entry.holds.add(hold);
    return hold;
  }

  #drop(name: string, entry: Entry): void {
    clearTimeout(entry.timer);
    if (this.#entries.get(name) === entry) this.#entries.delete(name);
    this.#replace(entry, undefined);
  }

  #replace(entry: Entry, map: StoredMap | undefined): void {
    const before = entry.map;
    entry.map = map;
    if (before && !this.#maps.has(before)) this.#options.onDrop(bytesOf(before));
  }

  async #refresh(name: string, entry: Entry): Promise<void> {
    const { catalog, observer } = this.#options;
    const { record } = await catalog.find(name);
    const source = readable(record)?.file.name ?? '';
    if (source === entry.source) return;
    if (entry.holds.size === 0) return this.#drop(name, entry);
    let map: StoredMap | undefined;
    try {
      if (!record || record instanceof Error) throw record ?? new Error('it is not in the store');
      map = await this.#built(name, record);
    } catch (error) {
      if (isOutage(error)) throw error;
      // A file also goes missing when its map is replaced during the reading.
      if ((readable((await catalog.find(name)).record)?.file.name ?? '') !== source) return this.#refresh(name, entry);
      // A map without users may have been deleted since it was asked for.
      if (record ?? (await catalog.users()).has(name)) observer.mapUnusable(name, error as Error);
    }
    [entry.source, entry.hasFailed] = [source, !map];
    if (!map || map === entry.map) return;
    this.#replace(entry, map);
    await Promise.all([...entry.holds].map(async ({ onChange }) => onChange?.()));
  }

  async #built(name: string, record: MapRecord): Promise<StoredMap> {
    const { hash } = record;
    const known = [...this.#maps].find((map) => map.hash === hash) ?? this.#coming.get(hash);
    if (known) return known;
    const building = this.#loads.run(() => this.#build(name, record));
    this.#coming.set(hash, building);
    return building.finally(() => this.#coming.delete(hash));
  }

  async #build(name: string, { hash, kind, settings, file }: MapRecord): Promise<StoredMap> {
    const { catalog, builder, observer } = this.#options;
    const began = performance.now();
    const bytes = await catalog.readWhole(file);
    const map = await builder.run('load', { file: { bytes, type: kind }, settings, hash });
    observer.mapLoaded(name, { hash, seconds: (performance.now() - began) / 1000 });
    return map;
  }
}
