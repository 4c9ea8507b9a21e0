import { Readable } from 'node:stream';
import type { RecordingState } from '../../protocol/recordings.js';
import type { RecordingService } from '../service.js';
import type { Desk } from './desk.js';
import type { ClusterNode } from './node.js';

const PIECE_BYTES = 2 ** 20;

/** The recordings of a cluster. Each is a file on the node that owned its session at the time. */
export class SpreadRecordings implements RecordingService {
  readonly start: RecordingService['start'];
  readonly #node: ClusterNode;

  constructor(node: ClusterNode, start: RecordingService['start']) {
    this.#node = node;
    this.start = start;
  }

  async list(id?: string): Promise<RecordingState[]> {
    const found = await this.#survey(id);
    return [...found.keys()].sort().map((key) => found.get(key)?.state as RecordingState);
  }

  async stop(id: string, name: string): Promise<RecordingState> {
    return (await this.#keeperOf(id, name)).ask('stopRecording', id, name);
  }

  async delete(id: string, name: string): Promise<void> {
    await (await this.#keeperOf(id, name)).ask('deleteRecording', id, name);
  }

  async download(id: string, name: string): Promise<{ bytes: number; content: Readable }> {
    const desk = await this.#keeperOf(id, name);
    const bytes = await desk.ask('recordingSize', id, name);
    async function* pieces(): AsyncGenerator<Uint8Array> {
      for (let at = 0; at < bytes; at += PIECE_BYTES)
        yield await desk.ask('readRecording', id, name, at, Math.min(at + PIECE_BYTES, bytes));
    }
    return { bytes, content: Readable.from(pieces(), { objectMode: false }) };
  }

  /** Nodes that share a folder all see a file, but only one knows that it is still being written. */
  async #survey(id?: string): Promise<Map<string, { state: RecordingState; desk: Desk }>> {
    const ask = async (desk: Desk): Promise<{ state: RecordingState; desk: Desk }[]> =>
      (await desk.ask('recordings', id)).map((state) => ({ state, desk }));
    const all = (await Promise.all([this.#node.askOthers(ask), ask(this.#node.desk)])).flat(2);
    const best = all.sort(
      (a, b) => Number(b.state.endedBy === 'unfinished') - Number(a.state.endedBy === 'unfinished'),
    );
    return new Map(best.map((each) => [`${each.state.session}.${each.state.name}`, each]));
  }

  /** This node, if none has it: it says so as a single server does. */
  async #keeperOf(id: string, name: string): Promise<Desk> {
    return (await this.#survey(id)).get(`${id}.${name}`)?.desk ?? this.#node.desk;
  }
}
