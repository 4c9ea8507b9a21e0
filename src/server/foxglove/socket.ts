import { setTimeout as sleep } from 'node:timers/promises';
import type { FleetService } from '../../fleet/service.js';
import { dateNow } from '../../protocol/date.js';
import { InputError } from '../../protocol/input-error.js';
import { covers } from '../../protocol/session-patterns.js';
import { decode } from '../../protocol/wire.js';
import { asBuffer } from '../../system/byte-views.js';
import type { Connection } from '../connection.js';
import { SubscriberSocket } from '../subscriber-socket.js';
import { Catalog, type Channel } from './catalog.js';
import type { StreamMessage } from './channels.js';
import type { Listing } from './directory.js';
import { Feeds, type Scope } from './feeds.js';
import { advertiseFrame, dataFrame, errorFrame, parseRequest, unadvertiseFrame } from './frames.js';

/** Requests come one for each channel, and a change of feeds goes to every worker, so they are gathered. */
const GATHER_MS = 50;
const SESSIONS_IN_A_FRAME = 32;
const TOPICS = { pose: 'pose', health: 'health', event: 'events' };

/** A Foxglove client. Messages are converted as they leave the backlog, so those that it skips cost nothing. */
export class FoxgloveSocket extends SubscriberSocket {
  readonly #fleet: FleetService;
  readonly #scope: Scope;
  readonly #feeds: Feeds;
  readonly #catalog = new Catalog();
  #listing: Listing = new Map();
  /** Sessions that have come or gone, which the client has yet to be told. */
  #arrived: string[] = [];
  #departed: string[] = [];
  #owesAdvertisement: boolean | undefined;
  /** Sessions with a new subscription. */
  readonly #toGreet = new Set<string>();
  #isGreeting = false;
  #gathering: NodeJS.Timeout | undefined;

  constructor(connection: Connection, fleet: FleetService, scope: Scope) {
    super(connection);
    this.#fleet = fleet;
    this.#scope = scope;
    this.#feeds = new Feeds(fleet, scope, this);
    this.#feeds.follow(this.#catalog);
    connection.socket.on('message', (frame: Buffer, isBinary) => this.#receive(frame, isBinary));
    connection.socket.on('close', () => {
      clearTimeout(this.#gathering);
      this.#toGreet.clear();
      this.#feeds.end();
    });
  }

  /** Takes all sessions that there are now. */
  offer(sessions: Listing): void {
    this.#listing = sessions;
    const isNew = (id: string): boolean => this.#catalog.channelsOf(id).length === 0;
    this.#arrived = [...sessions.keys()].filter((id) => isNew(id) && covers(this.#scope.sessions, id));
    this.#departed = this.#catalog.sessions.filter((id) => !sessions.has(id));
    // The protocol promises every client an advertisement, even if it is empty.
    this.#owesAdvertisement ??= true;
    this.flush();
  }

  protected override sendNext(): boolean {
    const { socket } = this.connection;
    if (this.#departed.length > 0) {
      socket.send(unadvertiseFrame(this.#departed.splice(0).flatMap((id) => this.#catalog.remove(id))));
      this.#updateFeeds();
    } else if (this.#arrived.length > 0 || this.#owesAdvertisement) {
      this.#owesAdvertisement = false;
      socket.send(advertiseFrame(this.#arrived.splice(0, SESSIONS_IN_A_FRAME).flatMap((id) => this.#catalog.add(id))));
    } else return super.sendNext();
    return true;
  }

  protected override forward(bytes: Uint8Array): void {
    const message = decode(asBuffer(bytes), 'msgpack') as StreamMessage;
    this.#publish(message, this.#catalog.channelsOf(message.session));
  }

  #publish(message: StreamMessage, channels: Channel[]): void {
    const now = dateNow();
    for (const { kind, subscription } of channels) {
      if (!subscription || kind.source !== TOPICS[message.type]) continue;
      subscription.isServed = true;
      const converted = kind.convert(message, { now: now / 1000, map: this.#listing.get(message.session) });
      if (converted) this.connection.socket.send(dataFrame(subscription.id, now, converted));
    }
  }

  #receive(frame: Buffer, isBinary: boolean): void {
    try {
      const request = parseRequest(frame, isBinary);
      this.#updateFeeds();
      if (request.op === 'unsubscribe') return request.subscriptionIds.forEach((id) => this.#catalog.unsubscribe(id));
      const results = request.subscriptions.map(({ id, channelId }) => this.#catalog.subscribe(id, channelId));
      for (const result of results) if (!(result instanceof InputError)) this.#toGreet.add(result.session);
      this.#refuse(results.find((result) => result instanceof InputError));
    } catch (error) {
      this.#refuse(error as Error);
    }
  }

  /** A client that does not read is not answered, or its requests would fill the server's memory. */
  #refuse(error: Error | undefined): void {
    if (error && this.isWritable) this.connection.socket.send(errorFrame(error.message));
  }

  #updateFeeds(): void {
    this.#gathering ??= setTimeout(() => {
      this.#gathering = undefined;
      this.#feeds.follow(this.#catalog);
      if (!this.#isGreeting) void this.#greet();
    }, GATHER_MS);
  }

  /** Gives new subscriptions the present pose and health, so that a robot that is not sending shows too. */
  async #greet(): Promise<void> {
    this.#isGreeting = true;
    const sessions = [...this.#toGreet];
    for (const session of sessions) {
      while (this.#toGreet.has(session) && !this.isWritable) await sleep(GATHER_MS);
      if (!this.#toGreet.delete(session)) continue;
      const state = await this.#fleet.state(session).catch(() => undefined);
      const unserved = this.#catalog.channelsOf(session).filter(({ subscription }) => !subscription?.isServed);
      if (state?.pose) this.#publish({ type: 'pose', session, ...state.pose }, unserved);
      if (state) this.#publish({ type: 'health', session, ...state.health }, unserved);
    }
    this.#isGreeting = false;
    if (this.#toGreet.size > 0) this.#updateFeeds();
  }
}
