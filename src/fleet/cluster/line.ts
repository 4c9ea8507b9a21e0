import { deserialize, serialize } from 'node:v8';
import { InputError } from '../../protocol/input-error.js';
import { internalError, ServiceError } from '../../protocol/service-error.js';
import { errorOf, Moved, type Refusal, refusalOf } from '../refusal.js';
import { Link, type LinkOptions } from './link.js';

type Methods<Calls> = { [Name in keyof Calls]: (...args: never[]) => unknown };
type Handler = (...args: unknown[]) => unknown;

/** A call with the ticket 0 wants no answer. */
type Message = [name: string, ticket: number, args: unknown[]] | [name: null, ticket: number, unknown, Refusal?];

/** The other node's end of one set of calls. */
export interface Remote<Calls extends Methods<Calls>> {
  /** Rejects with Moved if the node goes before it answers. */
  ask<Name extends keyof Calls & string>(
    name: Name,
    ...args: Parameters<Calls[Name]>
  ): Promise<Awaited<ReturnType<Calls[Name]>>>;
  tell<Name extends keyof Calls & string>(name: Name, ...args: Parameters<Calls[Name]>): void;
}

/** Calls between two nodes. They begin at the other end in the order in which they were made. */
export class Line {
  readonly #link: Link;
  readonly #onFault: (error: unknown) => void;
  readonly #handlers = new Map<string, Handler>();
  readonly #waiting = new Map<number, { resolve(value: unknown): void; reject(error: Error): void }>();
  #nextTicket = 1;
  #isClosed = false;

  constructor(options: Omit<LinkOptions, 'onMessage'>, onFault: (error: unknown) => void) {
    this.#link = new Link({ ...options, onMessage: (bytes) => this.#receive(bytes) });
    this.#onFault = onFault;
  }

  mark(): () => boolean {
    return this.#link.mark();
  }

  /** Answers these calls, and returns the way to make them: all nodes are alike. */
  serve<Calls extends Methods<Calls>>(handlers: Calls): Remote<Calls> {
    for (const [name, handler] of Object.entries(handlers)) this.#handlers.set(name, handler as Handler);
    return {
      ask: (name, ...args) => this.#ask(name, args) as never,
      tell: (name, ...args) => this.#send([name, 0, args]),
    };
  }

  receive(packet: Uint8Array): void {
    this.#link.receive(packet);
  }

  close(): void {
    this.#isClosed = true;
    this.#link.close();
    for (const caller of this.#waiting.values()) caller.reject(new Moved());
    this.#waiting.clear();
  }

  /** As between threads, so that a user's document means the same on every node, whatever its keys. */
  #send(message: Message): void {
    this.#link.send(serialize(message));
  }

  #receive(bytes: Buffer): void {
    try {
      this.#hear(deserialize(bytes) as Message);
    } catch (error) {
      this.#onFault(error);
    }
  }

  #ask(name: string, args: unknown[]): Promise<unknown> {
    if (this.#isClosed) return Promise.reject(new Moved());
    const ticket = this.#nextTicket++;
    this.#send([name, ticket, args]);
    return new Promise((resolve, reject) => this.#waiting.set(ticket, { resolve, reject }));
  }

  #hear([name, ticket, body, refusal]: Message): void {
    if (name !== null) return void this.#answer(name, ticket, body);
    const caller = this.#waiting.get(ticket);
    this.#waiting.delete(ticket);
    if (refusal) caller?.reject(errorOf(refusal));
    else caller?.resolve(body);
  }

  async #answer(name: string, ticket: number, args: unknown[]): Promise<void> {
    try {
      const handler = this.#handlers.get(name);
      if (!handler) throw new ServiceError('unavailable', 'another node is of an earlier release', 'Upgrade it.');
      const value = handler(...args);
      if (ticket > 0) this.#send([null, ticket, await value]);
    } catch (thrown) {
      const isExpected = thrown instanceof InputError || thrown instanceof ServiceError;
      if (!isExpected) this.#onFault(thrown);
      const refusal = refusalOf(isExpected ? thrown : internalError('the request failed on another node'));
      if (ticket > 0) this.#send([null, ticket, undefined, refusal]);
    }
  }
}
