import type { EstimatorEvent, MinsClient, Subscription } from '../../client/index.js';

/** Gathers a session's events, for the diagnoses that do not last. Those of a time without connection are missed. */
export class EventWatch {
  readonly events: EstimatorEvent[] = [];
  readonly #subscribe: () => Promise<Subscription<unknown>>;
  #subscription: Promise<Subscription<unknown> | void> = Promise.resolve();

  constructor(client: MinsClient, id: string) {
    const onMessage = (event: EstimatorEvent): void => void (event.diagnosis && this.events.push(event));
    this.#subscribe = () => client.subscribe({ sessions: [id], topics: ['events'], onMessage });
  }

  async renew(): Promise<void> {
    await (this.#subscription = this.close()
      .then(this.#subscribe)
      .catch(() => undefined));
  }

  async close(): Promise<void> {
    await (await this.#subscription)?.close();
  }
}
