import { deserialize, serialize } from 'node:v8';
import { InputError } from '../../protocol/input-error.js';
import { internalError, ServiceError } from '../../protocol/service-error.js';
import { SessionMovedError } from '../common/errors.js';
import { deserializeError, type SerializedError, serializeError } from '../common/serialized-error.js';
import { ReliableTransport, type TransportOptions } from './reliable-transport.js';

type Methods<Calls> = { [Name in keyof Calls]: (...args: never[]) => unknown };
type Handler = (...args: unknown[]) => unknown;

/** A call or, with a null name, its response. A call with the request id 0 is a notification, and gets no response. */
type Message =
  [name: string, requestId: number, args: unknown[]] | [name: null, requestId: number, unknown, SerializedError?];

/** Calls the handlers of one interface on the other node. */
export interface RpcClient<Calls extends Methods<Calls>> {
  /** Rejects with SessionMovedError if the channel closes before the other node responds. */
  request<Name extends keyof Calls & string>(
    name: Name,
    ...args: Parameters<Calls[Name]>
  ): Promise<Awaited<ReturnType<Calls[Name]>>>;
  /** Makes a call without waiting for a response. */
  notify<Name extends keyof Calls & string>(name: Name, ...args: Parameters<Calls[Name]>): void;
}

/** Remote procedure calls between two nodes. The handlers start in the order in which the calls were made. */
export class RpcChannel {
  readonly #transport: ReliableTransport;
  readonly #onFault: (error: unknown) => void;
  readonly #handlers = new Map<string, Handler>();
  readonly #waiting = new Map<number, { resolve(value: unknown): void; reject(error: Error): void }>();
  #nextRequestId = 1;
  #isClosed = false;

  constructor(options: Omit<TransportOptions, 'onMessage'>, onFault: (error: unknown) => void) {
    this.#transport = new ReliableTransport({ ...options, onMessage: (bytes) => this.#receive(bytes) });
    this.#onFault = onFault;
  }

  deliveryCheck(): () => boolean {
    return this.#transport.deliveryCheck();
  }

  /** Registers handlers, and returns a client for the same calls on the other node, since all nodes serve them. */
  serve<Calls extends Methods<Calls>>(handlers: Calls): RpcClient<Calls> {
    for (const [name, handler] of Object.entries(handlers)) this.#handlers.set(name, handler as Handler);
    return {
      request: (name, ...args) => this.#request(name, args) as never,
      notify: (name, ...args) => this.#send([name, 0, args]),
    };
  }

  receive(packet: Uint8Array): void {
    this.#transport.receive(packet);
  }

  close(): void {
    this.#isClosed = true;
    this.#transport.close();
    for (const caller of this.#waiting.values()) caller.reject(new SessionMovedError());
    this.#waiting.clear();
  }

  /** Uses the same serialization as worker threads, so that a user's document arrives unchanged, whatever its keys. */
  #send(message: Message): void {
    this.#transport.send(serialize(message));
  }

  #receive(bytes: Buffer): void {
    try {
      this.#dispatch(deserialize(bytes) as Message);
    } catch (error) {
      this.#onFault(error);
    }
  }

  #request(name: string, args: unknown[]): Promise<unknown> {
    if (this.#isClosed) return Promise.reject(new SessionMovedError());
    const requestId = this.#nextRequestId++;
    this.#send([name, requestId, args]);
    return new Promise((resolve, reject) => this.#waiting.set(requestId, { resolve, reject }));
  }

  #dispatch([name, requestId, body, failure]: Message): void {
    if (name !== null) return void this.#answer(name, requestId, body);
    const caller = this.#waiting.get(requestId);
    this.#waiting.delete(requestId);
    if (failure) caller?.reject(deserializeError(failure));
    else caller?.resolve(body);
  }

  async #answer(name: string, requestId: number, args: unknown[]): Promise<void> {
    try {
      const handler = this.#handlers.get(name);
      if (!handler) throw new ServiceError('unavailable', 'another node is of an earlier release', 'Upgrade it.');
      const value = handler(...args);
      if (requestId > 0) this.#send([null, requestId, await value]);
    } catch (thrown) {
      const isExpected = thrown instanceof InputError || thrown instanceof ServiceError;
      if (!isExpected) this.#onFault(thrown);
      const failure = serializeError(isExpected ? thrown : internalError('the request failed on another node'));
      if (requestId > 0) this.#send([null, requestId, undefined, failure]);
    }
  }
}
