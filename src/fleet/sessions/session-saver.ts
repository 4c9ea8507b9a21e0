import type { Rig } from '../../protocol/rig.js';
import { ServiceError } from '../../protocol/service-error.js';
import { SessionMovedError } from '../common/errors.js';
import type { BlockOutbox } from '../history/block-outbox.js';
import type { SessionCalls } from '../messages/types.js';
import { completeCheckpoint } from '../storage/checkpoint-draft.js';
import type { CheckpointStore } from '../storage/checkpoint-store.js';
import { encodeRecord } from '../storage/formats.js';
import type { Activity } from './activity.js';
import { Checkpointer } from './checkpointer.js';
import type { RobotConnections } from './robot-connections.js';

/** What a save needs from the session. */
export interface SavedSession {
  readonly id: string;
  /** Why the session has ended, if it has. */
  endedBy(): ServiceError | undefined;
  /** The rig that was last PUT. */
  givenRig(): Rig;
  /** Asks the worker for a checkpoint. */
  draft(settledKey?: number): Promise<ReturnType<SessionCalls['checkpoint']>>;
  badPackets(): number;
  readonly activity: Activity;
  readonly connections: RobotConnections;
}

export interface SaverOptions {
  checkpointStore: CheckpointStore;
  checkpointSeconds: number;
  blockOutbox?: BlockOutbox;
  /** Called when the store refuses a checkpoint because another node owns the session. */
  onMoved: () => void;
}

/** Takes a session's checkpoints from its worker to the store, and then acknowledges them to its robot. */
export class SessionSaver {
  readonly checkpointer: Checkpointer;
  readonly #session: SavedSession;
  readonly #options: SaverOptions;
  #isBeingRemoved = false;
  /** The error of the last save, if the store was unreachable or the session had moved. */
  #outage: ServiceError | undefined;

  constructor(session: SavedSession, { checkpointStore, checkpointSeconds, blockOutbox, onMoved }: SaverOptions) {
    this.#session = session;
    this.#options = { checkpointStore, checkpointSeconds, blockOutbox, onMoved };
    this.checkpointer = new Checkpointer(() => this.#store(), checkpointSeconds);
  }

  /** Why the store refused the last checkpoint, if it did. */
  get storageError(): string | undefined {
    return this.#options.checkpointStore.failures.get(this.#session.id);
  }

  /** Saves the session now. A full store does not make this reject, since the session goes on in memory. */
  async save(): Promise<void> {
    this.checkpointer.markDirty();
    const isDurable = await this.checkpointer.saveIfDirty();
    const cause = this.#session.endedBy() ?? this.#outage;
    if (cause && !isDurable) throw cause;
  }

  /** Saves again if the last save could not reach the store, and rejects if the store is still unreachable. */
  async retryFailedSave(): Promise<void> {
    if (this.#outage) await this.save();
  }

  /** Deletes the stored session and blocks further checkpoints. If the deletion rejects, the session goes on. */
  removeFromStore(): Promise<string | undefined> {
    this.#isBeingRemoved = true;
    return this.#options.checkpointStore.remove(this.#session.id).catch((error: unknown) => {
      this.#isBeingRemoved = false;
      throw error;
    });
  }

  async #store(): Promise<boolean> {
    const [session, { checkpointStore, blockOutbox, onMoved }] = [this.#session, this.#options];
    // The rig is read before the draft, because a rig that is PUT in the meantime reaches the worker after it.
    const rig = session.givenRig();
    const draft = await session.draft(blockOutbox?.settledKey);
    const { streams, texts, unstored } = draft;
    const checkpoint = await completeCheckpoint(session.id, draft.checkpoint);
    if (session.endedBy() || this.#isBeingRemoved) return false;
    const head = { rig, activity: session.activity.times, badPackets: session.badPackets() };
    const record = encodeRecord(session.id, head, texts);
    try {
      const isDurable = await checkpointStore.save(session.id, record, checkpoint);
      if (unstored && !this.#isBeingRemoved) void blockOutbox?.take(unstored, isDurable);
      this.#outage = undefined;
      session.connections.acknowledge(streams, isDurable);
      return isDurable;
    } catch (error) {
      // Nothing is acknowledged, because the robots may have to resend these packets to another node.
      if (error instanceof ServiceError) this.#outage = error;
      if (error instanceof SessionMovedError) onMoved();
      return false;
    }
  }
}
