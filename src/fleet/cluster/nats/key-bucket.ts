import type { JetStreamManager, StreamConfig } from '@nats-io/jetstream';
import type { KV } from '@nats-io/kv';

/** A key-value bucket, with the operations that need its underlying JetStream stream. */
export class Bucket {
  readonly kv: KV;
  readonly #streams: JetStreamManager['streams'];
  readonly #config: StreamConfig;
  readonly #prefix: string;

  /** @param config of the bucket's stream, which somebody else may have created */
  constructor(kv: KV, config: StreamConfig, { streams }: JetStreamManager) {
    this.kv = kv;
    this.#streams = streams;
    this.#config = config;
    this.#prefix = `$KV.${config.name.slice('KV_'.length)}.`;
  }

  /**
   * Asks the stream's leader for the keys, in one request and without creating a consumer. With a prefix that
   * ends with a dot, it gives the rest of each key that starts so.
   */
  async keys(start = ''): Promise<string[]> {
    const prefix = this.#prefix + start;
    const { state } = await this.#streams.info(this.#config.name, { subjects_filter: `${prefix}>` });
    return Object.keys(state.subjects ?? {}).map((subject) => subject.slice(prefix.length));
  }

  async size(): Promise<number> {
    return (await this.#streams.info(this.#config.name)).state.num_subjects ?? 0;
  }

  /** Deletes a key and its tombstone. With a revision, the deletion is a compare-and-set. */
  async delete(key: string, previousSeq?: number): Promise<void> {
    await this.kv.delete(key, { previousSeq });
    const marker = await this.kv.get(key);
    if (marker?.operation === 'DEL') await this.#removeTombstone(marker);
  }

  /** Removes the tombstones that a crash or another client has left, which `keys` and `size` would count. */
  async sweep(): Promise<void> {
    if ((await this.size()) === 0) return;
    const tombstones = [];
    for await (const entry of await this.kv.watch({ headers_only: true })) {
      if (entry.operation !== 'PUT') tombstones.push(entry);
      if (entry.delta === 0) break;
    }
    for (const tombstone of tombstones) await this.#removeTombstone(tombstone);
  }

  /**
   * A purge is the last resort, since NATS 2.9.10 keeps counting purged bytes. But a bucket made by NATS's own tools
   * forbids deleting a message, and in one with a history that would bring the key's last value back.
   */
  async #removeTombstone({ key, revision }: { key: string; revision: number }): Promise<void> {
    const { name, deny_delete, max_msgs_per_subject } = this.#config;
    const removal =
      deny_delete || max_msgs_per_subject !== 1
        ? this.#streams.purge(name, { filter: this.#prefix + key, seq: revision + 1 })
        : this.#streams.deleteMessage(name, revision, false);
    await removal.catch(() => undefined);
  }
}
