// The stored maps, and which sessions use them. Several servers may work on one catalog at once.
import { createHash, randomBytes } from 'node:crypto';
import { dateNow } from '../../protocol/date.js';
import { decodeMapRecord, encodeMapRecord, MAP_PARTS, type MapObject } from './map-record.js';
import type { MapPart, MapRecord } from './map-record.js';
import type { MapStore } from './map-store.js';

export interface FoundMap {
  /** Absent if there is no such map, and an error if its record cannot be read. */
  record?: MapRecord | Error;
  revision: number;
}

/** A map that is ready to be stored. */
export type NewMap = Omit<MapRecord, MapPart> & Record<MapPart, { content: Uint8Array; sha256: string }>;

export const readable = (record: FoundMap['record']): MapRecord | undefined =>
  record instanceof Error ? undefined : record;

const recordKey = (name: string): string => `map.${name}`;
const useKey = (name: string, session: string): string => `use.${name}.${session}`;
const USED = Uint8Array.of(1);

/** The map's name, the hash, the time of writing, a random word and the part. */
const OBJECT_NAME = /^([\w-]+)\.[\w-]+\.(\d+)-\w+\.(?:file|image)$/;

export class MapCatalog {
  readonly #store: MapStore;

  constructor(store: MapStore) {
    this.#store = store;
  }

  async find(name: string): Promise<FoundMap> {
    const { value, revision } = await this.#store.get(recordKey(name));
    return { record: value && decodeMapRecord(name, value), revision };
  }

  /** Every map's record, in the order of the names. */
  async all(): Promise<Map<string, MapRecord | Error>> {
    const names = (await this.#store.keys('map.')).sort();
    const found = await Promise.all(names.map((name) => this.find(name)));
    return new Map(found.flatMap(({ record }, k) => (record ? [[names[k], record]] : [])));
  }

  /** Yields an object's bytes. If they are missing or damaged, it throws before the last piece. */
  async *read({ name, bytes, sha256 }: MapObject): AsyncGenerator<Uint8Array> {
    const digest = createHash('sha256');
    let left = bytes;
    for await (const piece of this.#store.objects.read(name)) {
      digest.update(piece);
      left -= piece.length;
      if (left < 0 || (left === 0 && digest.digest('hex') !== sha256)) break;
      yield piece;
      if (left === 0) return;
    }
    throw new Error(`${name} is ${left === bytes ? 'missing' : 'damaged'}`);
  }

  /** The result has memory of its own, so it can be transferred to a thread. */
  async readWhole(object: MapObject): Promise<Uint8Array> {
    const whole = new Uint8Array(object.bytes);
    let at = 0;
    for await (const piece of this.read(object)) {
      whole.set(piece, at);
      at += piece.length;
    }
    return whole;
  }

  async isIntact(record: MapRecord): Promise<boolean> {
    try {
      for (const part of MAP_PARTS) for await (const piece of this.read(record[part])) void piece;
      return true;
    } catch {
      return false;
    }
  }

  /** Writes the objects, and then the record that names them, so a crash leaves the old map or the new one. */
  async put(name: string, map: NewMap): Promise<{ record: MapRecord; isNew: boolean }> {
    const stem = `${name}.${map.hash}.${dateNow()}-${randomBytes(4).toString('hex')}`;
    const [file, image] = MAP_PARTS.map((part) => {
      const { content, sha256 } = map[part];
      return { name: `${stem}.${part}`, bytes: content.length, sha256 };
    });
    const record = { ...map, file, image };
    try {
      for (const part of MAP_PARTS) await this.#store.objects.write(record[part].name, map[part].content);
    } catch (error) {
      await this.#removeObjects(record);
      throw error;
    }
    for (;;) {
      const before = await this.find(name);
      if (!(await this.#store.put(recordKey(name), encodeMapRecord(name, record), before.revision))) continue;
      await this.#removeObjects(before.record);
      return { record, isNew: !before.record };
    }
  }

  /** Resolves with false if the map has changed or gained a user since it was found. */
  async delete(name: string, { record, revision }: FoundMap): Promise<boolean> {
    if (!(await this.#store.delete(recordKey(name), revision))) return false;
    await this.#removeObjects(record);
    return true;
  }

  /** Removes the objects that a crash left without a record. This server must not be in `put` meanwhile. */
  async removeOrphans(): Promise<void> {
    const { objects, uploadMs } = this.#store;
    const names = await objects.list();
    if (names.length === 0) return;
    const records = await this.all();
    for (const object of names) {
      const [, name, written] = OBJECT_NAME.exec(object) ?? [];
      if (!name || (uploadMs > 0 && dateNow() - Number(written) < uploadMs)) continue;
      const record = records.get(name);
      const mayBeUsed = record instanceof Error || MAP_PARTS.some((part) => record?.[part].name === object);
      if (!mayBeUsed) await objects.remove(object);
    }
  }

  /** The ids of the sessions that use each map, in order. A crash may leave one too many here, but never one too few. */
  async users(): Promise<Map<string, string[]>> {
    const users = new Map<string, string[]>();
    for (const key of (await this.#store.keys('use.')).sort()) {
      const [name, session] = key.split('.');
      if (!users.get(name)?.push(session)) users.set(name, [session]);
    }
    return users;
  }

  /**
   * Resolves with false if there is no such map. The use is noted first, and then the record gets a new revision. So a
   * deletion either sees the use, or fails its compare-and-set, or is seen here.
   */
  async addUser(name: string, session: string): Promise<boolean> {
    const key = recordKey(name);
    await this.#store.put(useKey(name, session), USED);
    const { value, revision } = await this.#store.get(key);
    // After a conflict the record has a new revision too, unless it is gone.
    if (value && ((await this.#store.put(key, value, revision)) || (await this.#store.get(key)).value)) return true;
    await this.removeUser(name, session);
    return false;
  }

  async removeUser(name: string, session: string): Promise<void> {
    await this.#store.delete(useKey(name, session));
  }

  async #removeObjects(record: FoundMap['record']): Promise<void> {
    if (!record || record instanceof Error) return;
    for (const part of MAP_PARTS) await this.#store.objects.remove(record[part].name);
  }
}
