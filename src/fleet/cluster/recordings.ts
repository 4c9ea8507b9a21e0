import { Readable } from 'node:stream';
import type { RecordingState } from '../../protocol/recordings.js';
import type { RecordingService } from '../recording/recordings.js';
import type { ClusterNode } from './node.js';
import type { NodeClient } from './rpc-handlers.js';

const PIECE_BYTES = 2 ** 20;

/** The recordings of a cluster. Each is a file on the node that owned the session when it was recorded. */
export class ClusterRecordings implements RecordingService {
  readonly start: RecordingService['start'];
  readonly #node: ClusterNode;

  constructor(node: ClusterNode, start: RecordingService['start']) {
    this.#node = node;
    this.start = start;
  }

  async list(id?: string): Promise<RecordingState[]> {
    const found = await this.#listAll(id);
    return [...found.keys()].sort().map((key) => found.get(key)?.state as RecordingState);
  }

  async stop(id: string, name: string): Promise<RecordingState> {
    return (await this.#nodeWith(id, name)).request('stopRecording', id, name);
  }

  async delete(id: string, name: string): Promise<void> {
    await (await this.#nodeWith(id, name)).request('deleteRecording', id, name);
  }

  async download(id: string, name: string): Promise<{ bytes: number; content: Readable }> {
    const client = await this.#nodeWith(id, name);
    const bytes = await client.request('recordingSize', id, name);
    async function* pieces(): AsyncGenerator<Uint8Array> {
      for (let at = 0; at < bytes; at += PIECE_BYTES)
        yield await client.request('readRecording', id, name, at, Math.min(at + PIECE_BYTES, bytes));
    }
    return { bytes, content: Readable.from(pieces(), { objectMode: false }) };
  }

  /** Nodes that share a folder all list a file. Only its writer knows that it is in progress, so that entry wins. */
  async #listAll(id?: string): Promise<Map<string, { state: RecordingState; client: NodeClient }>> {
    const request = async (client: NodeClient): Promise<{ state: RecordingState; client: NodeClient }[]> =>
      (await client.request('recordings', id)).map((state) => ({ state, client }));
    const all = (await Promise.all([this.#node.requestAll(request), request(this.#node.client)])).flat(2);
    const best = all.sort(
      (a, b) => Number(b.state.endedBy === 'unfinished') - Number(a.state.endedBy === 'unfinished'),
    );
    return new Map(best.map((each) => [`${each.state.session}.${each.state.name}`, each]));
  }

  /** Finds the node that has a recording. If none has, this node is returned, and answers as a single server would. */
  async #nodeWith(id: string, name: string): Promise<NodeClient> {
    return (await this.#listAll(id)).get(`${id}.${name}`)?.client ?? this.#node.client;
  }
}
