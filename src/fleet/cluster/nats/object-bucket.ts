import { createHash } from 'node:crypto';
import type { JetStreamClient, JetStreamManager } from '@nats-io/jetstream';
import type { ObjectStore } from '@nats-io/obj';

/** Large enough to need few requests, and below NATS's default payload limit even when a chunk is read as base64. */
const LARGEST_CHUNK_BYTES = 512 * 1024;

export interface StoredObject {
  name: string;
  /** The sequence numbers of the object's JetStream messages, if they are known. */
  messages?: number[];
}

export interface ObjectBucketOptions {
  bucket: string;
  /** Opens the bucket, and creates it if it is missing. */
  open(): Promise<ObjectStore>;
  client: JetStreamClient;
  manager: JetStreamManager;
  maxPayload: number;
}

const base64Url = (bytes: Buffer): string => bytes.toString('base64').replaceAll('+', '-').replaceAll('/', '_');

/**
 * Keeps checkpoints or maps in a standard NATS object store, but writes and deletes their messages itself. The NATS
 * library deletes by purging a subject, and NATS 2.9.10 keeps counting purged bytes as used,
 * so it would soon refuse all writes.
 */
export class ObjectBucket {
  readonly #options: ObjectBucketOptions;
  readonly #stream: string;
  #opened: ObjectStore | undefined;
  #listings = 0;

  constructor(options: ObjectBucketOptions) {
    this.#options = options;
    this.#stream = `OBJ_${options.bucket}`;
  }

  get isListing(): boolean {
    return this.#listings > 0;
  }

  async open(): Promise<ObjectStore> {
    return (this.#opened ??= await this.#options.open());
  }

  /** The name must be new. */
  async put(name: string, bytes: Uint8Array): Promise<StoredObject> {
    const { bucket, client, maxPayload } = this.#options;
    const [sha256, step] = [createHash('sha256'), Math.min(LARGEST_CHUNK_BYTES, maxPayload)];
    const messages: number[] = [];
    try {
      for (let at = 0; at < bytes.length; at += step) {
        const chunk = bytes.subarray(at, at + step);
        sha256.update(chunk);
        messages.push((await client.publish(this.#chunksOf(name), chunk)).seq);
      }
      const digest = `SHA-256=${base64Url(sha256.digest())}`;
      const extent = { size: bytes.length, chunks: messages.length, options: { max_chunk_size: step } };
      const info = { bucket, name, nuid: name, ...extent, digest, mtime: new Date().toISOString() };
      messages.unshift((await client.publish(this.#infoOf(name), JSON.stringify(info))).seq);
      return { name, messages };
    } catch (error) {
      void this.discard({ name });
      throw error;
    }
  }

  /** Resolves with null for an object that is missing or has a wrong digest. */
  async get(name: string): Promise<Uint8Array | null> {
    return (await this.open()).getBlob(name).catch((error: Error) => {
      if (/digest/.test(error.message)) return null;
      throw error;
    });
  }

  /** An object's first chunk at or after a sequence number. Unlike `get`, it lets the reader set the pace. */
  chunk(name: string, seq: number): Promise<{ seq: number; data: Uint8Array } | null> {
    const query = { seq, next_by_subj: this.#chunksOf(name) };
    return this.#options.manager.streams.getMessage(this.#stream, query);
  }

  /** Lists the objects whose names match a subject's pattern, including those that a crash left incomplete. */
  async list(pattern: string): Promise<StoredObject[]> {
    const filter = { subjects_filter: this.#chunksOf(pattern) };
    this.#listings++;
    const { state } = await this.#options.manager.streams.info(this.#stream, filter).finally(() => this.#listings--);
    return Object.keys(state.subjects ?? {}).map((subject) => ({ name: subject.slice(this.#chunksOf('').length) }));
  }

  /** Deletes an object, its chunks last because `list` finds objects by their chunks. Never rejects. */
  async discard({ name, messages }: StoredObject): Promise<void> {
    const { streams } = this.#options.manager;
    const remove = (seq: number): Promise<boolean> => streams.deleteMessage(this.#stream, seq, false);
    try {
      if (messages) for (const seq of messages) await remove(seq);
      else
        for (const subject of [this.#infoOf(name), this.#chunksOf(name)])
          for (let last; (last = await streams.getMessage(this.#stream, { last_by_subj: subject }));)
            await remove(last.seq);
    } catch (error) {
      // Whatever is left of the object is found by a later `list`, and deleted then.
      if (!/delete not permitted/.test((error as Error).message)) return;
      // A bucket that was made beforehand may allow only purging.
      for (const filter of [this.#infoOf(name), this.#chunksOf(name)])
        await streams.purge(this.#stream, { filter }).catch(() => undefined);
    }
  }

  #chunksOf(name: string): string {
    return `$O.${this.#options.bucket}.C.${name}`;
  }

  #infoOf(name: string): string {
    return `$O.${this.#options.bucket}.M.${base64Url(Buffer.from(name))}`;
  }
}
