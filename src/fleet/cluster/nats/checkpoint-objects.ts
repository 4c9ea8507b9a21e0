import { createHash, randomBytes } from 'node:crypto';
import type { JetStreamClient, JetStreamManager } from '@nats-io/jetstream';
import type { ObjectStore } from '@nats-io/obj';

/** Large enough to need few requests, and below NATS's default payload limit even when a chunk is read as base64. */
const LARGEST_CHUNK_BYTES = 512 * 1024;

export interface StoredObject {
  name: string;
  /** The sequence numbers of the object's JetStream messages, if they are known. */
  messages?: number[];
}

export interface CheckpointObjectsOptions {
  bucket: string;
  reader: ObjectStore;
  client: JetStreamClient;
  manager: JetStreamManager;
  maxPayload: number;
}

const base64Url = (bytes: Buffer): string => bytes.toString('base64').replaceAll('+', '-').replaceAll('/', '_');

/**
 * Keeps checkpoints in a standard NATS object store. The NATS library reads them, but this class writes and deletes
 * their messages itself. The library deletes by purging a subject, and NATS 2.9.10 keeps counting purged bytes as used,
 * so it would soon refuse all writes.
 */
export class CheckpointObjects {
  readonly #options: CheckpointObjectsOptions;
  readonly #stream: string;
  #listings = 0;

  constructor(options: CheckpointObjectsOptions) {
    this.#options = options;
    this.#stream = `OBJ_${options.bucket}`;
  }

  get isListing(): boolean {
    return this.#listings > 0;
  }

  /** Stores a checkpoint under a name that is never reused, so that no write can damage the current checkpoint. */
  async put(id: string, bytes: Uint8Array): Promise<StoredObject> {
    const { bucket, client, maxPayload } = this.#options;
    const [name, step] = [`${id}.${randomBytes(8).toString('hex')}`, Math.min(LARGEST_CHUNK_BYTES, maxPayload)];
    const messages: number[] = [];
    try {
      for (let at = 0; at < bytes.length; at += step)
        messages.push((await client.publish(this.#chunksOf(name), bytes.subarray(at, at + step))).seq);
      const digest = `SHA-256=${base64Url(createHash('sha256').update(bytes).digest())}`;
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
  get(name: string): Promise<Uint8Array | null> {
    return this.#options.reader.getBlob(name).catch((error: Error) => {
      if (/digest/.test(error.message)) return null;
      throw error;
    });
  }

  /** Lists all objects of a session, including those that a crash left incomplete. */
  async list(id: string): Promise<StoredObject[]> {
    const filter = { subjects_filter: this.#chunksOf(`${id}.*`) };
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
    } catch {
      // Whatever is left of the object is found and deleted when the session next changes its owner.
    }
  }

  #chunksOf(name: string): string {
    return `$O.${this.#options.bucket}.C.${name}`;
  }

  #infoOf(name: string): string {
    return `$O.${this.#options.bucket}.M.${base64Url(Buffer.from(name))}`;
  }
}
