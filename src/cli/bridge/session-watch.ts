import type { Diagnosis, EventMessage, HealthMessage, MinsClient, MinsError, Pose } from '../../client/index.js';
import { redial } from '../../client/redial.js';
import type { Subscription } from '../../client/subscription.js';
import { wordDiagnosis } from '../../protocol/diagnosis.js';
import { say } from './log.js';

const keyOf = ({ code, sensor }: Diagnosis): string => `${code} ${sensor}`;

/** Follows a session through lost connections: prints its events and diagnoses, and passes on its poses. */
export class SessionWatch {
  readonly #subscribe: () => Promise<Subscription<unknown>>;
  #subscription: Subscription<unknown> | undefined;
  #standing = new Set<string>();
  #waitingFor: string | undefined;

  constructor(client: MinsClient, session: string, poses?: { rate: number; take(pose: Pose): void }) {
    this.#subscribe = () =>
      client.subscribe({
        sessions: [session],
        topics: poses ? ['pose', 'events', 'health'] : ['events', 'health'],
        rate: poses?.rate,
        onMessage: (message) => {
          if (message.type === 'pose') poses?.take(message);
          else if (message.type === 'event') this.#tellEvent(message);
          else this.#tellHealth(message);
        },
      });
  }

  async open(): Promise<void> {
    this.#subscription = await this.#subscribe();
  }

  /** Resolves with the reason if the server refuses it for good, and without one after close(). */
  async follow(): Promise<MinsError | undefined> {
    try {
      while (await this.#subscription?.closed) await redial(() => this.open(), Infinity);
      return undefined;
    } catch (error) {
      return error as MinsError;
    }
  }

  async close(): Promise<void> {
    await this.#subscription?.close();
  }

  #tellEvent({ code, message, diagnosis, revised }: EventMessage): void {
    if (code === 'diagnosed' && diagnosis) return this.#tellDiagnosis(diagnosis, revised);
    if (diagnosis) this.#standing.delete(keyOf(diagnosis));
    if (code !== 'sensor') say(`${code}: ${message}`);
  }

  /** Health has what was raised while nobody listened. */
  #tellHealth({ t, diagnoses, waitingFor }: HealthMessage): void {
    for (const diagnosis of diagnoses) this.#tellDiagnosis(diagnosis);
    this.#standing = new Set(diagnoses.map(keyOf));
    const wording = waitingFor?.replace(/[\d.]+/g, '');
    if (t === null || wording === this.#waitingFor) return;
    this.#waitingFor = wording;
    if (waitingFor) say(`waiting for: ${waitingFor}`);
  }

  #tellDiagnosis(diagnosis: Diagnosis, isRevised = false): void {
    if (this.#standing.has(keyOf(diagnosis)) && !isRevised) return;
    this.#standing.add(keyOf(diagnosis));
    say(`diagnosed ${diagnosis.code}: ${wordDiagnosis(diagnosis)}`);
  }
}
