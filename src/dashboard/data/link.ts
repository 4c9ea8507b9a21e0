// Keeps the fleet up to date. The stream brings poses, health and events; the list tells who is idle, offline or gone.
import type { Access } from '../../protocol/rest.js';
import { type Api, asProblem, Problem, type StreamMessage } from './api.js';
import { FleetState } from './fleet.js';
import { POSE_RATE } from './robot.js';
import { storeToken } from './token.js';

const RETRY_MS = { first: 250, longest: 5000 };
/** A long list costs the server more, so it is asked for less often. */
const LIST_MS = { least: 2000, perSession: 20 };
/** Health comes every second, so a stream that is mute for this long is dead, although it has not closed. */
const MUTE_MS = 15_000;

const NO_STREAM = new Problem(
  'no_stream',
  'The server answers, but its stream does not open.',
  'Let the proxy pass WebSocket upgrades, or raise limits.subscribers.',
);
const MUTE = new Problem('mute', 'The stream has stopped.');

export class Link {
  state: 'connecting' | 'live' | 'down' | 'locked' = 'connecting';
  /** Why it is down or locked. */
  problem?: Problem;
  access?: Access;
  fleet = new FleetState();
  onChange = (): void => undefined;

  #attempt = new AbortController();
  #failures = 0;
  #heardAt = 0;
  #timer?: number;

  constructor(readonly api: Api) {
    addEventListener('online', () => this.state === 'down' && this.connect());
    document.addEventListener('visibilitychange', () => {
      if (document.hidden) return;
      if (this.state === 'down') this.connect();
      else void this.refresh();
    });
  }

  connect(): void {
    this.#hangUp();
    const { signal } = this.#attempt;
    this.#dial(signal).catch((error) => signal.aborted || this.#fail(asProblem(error)));
  }

  /** Without a token, it signs out. */
  signIn(token?: string, isKept?: boolean): void {
    this.api.token = token;
    storeToken(token, isKept);
    [this.access, this.fleet] = [undefined, new FleetState()];
    this.connect();
  }

  /** Reads the list now, and from then on at its pace. It never rejects. */
  async refresh(): Promise<void> {
    if (this.state !== 'live') return;
    const { signal } = this.#attempt;
    try {
      await this.#list(signal);
      if (!this.fleet.hasAwake) this.#heardAt = performance.now();
      if (performance.now() - this.#heardAt > MUTE_MS) throw MUTE;
      this.#listLater();
      this.onChange();
    } catch (error) {
      if (!signal.aborted) this.#fail(asProblem(error));
    }
  }

  async #dial(signal: AbortSignal): Promise<void> {
    // A browser is not told why a socket was refused, so a plain request goes first.
    const access = await this.api.access();
    await this.#list(signal);
    this.access = access;

    const socket = this.api.stream(POSE_RATE);
    signal.addEventListener('abort', () => socket.close());
    this.#timer = setTimeout(() => this.#fail(NO_STREAM), MUTE_MS);
    const onOpen = (): void => {
      this.#heardAt = performance.now();
      this.#listLater();
      this.#enter('live');
    };
    const onMessage = ({ data }: MessageEvent<string>): void => {
      this.#heardAt = performance.now();
      this.fleet.takeMessage(JSON.parse(data) as StreamMessage, this.#heardAt);
    };
    const onClose = ({ reason }: CloseEvent): void =>
      this.#fail(this.state === 'live' ? new Problem('closed', `${reason || 'the connection was lost'}.`) : NO_STREAM);
    socket.addEventListener('open', onOpen, { signal });
    socket.addEventListener('message', onMessage, { signal });
    socket.addEventListener('close', onClose, { signal });
  }

  async #list(signal: AbortSignal): Promise<void> {
    const askedAt = performance.now();
    const { sessions } = await this.api.list();
    signal.throwIfAborted();
    this.fleet.takeList(sessions, askedAt, performance.now());
  }

  #listLater(): void {
    clearTimeout(this.#timer);
    const onTime = (): void => {
      this.#failures = 0; // Only now, so that a socket that opens and closes at once is still tried ever more slowly.
      void this.refresh();
    };
    const pause = Math.max(LIST_MS.least, LIST_MS.perSession * this.fleet.robots.size);
    this.#timer = setTimeout(onTime, document.hidden ? 15 * pause : pause);
  }

  #fail(problem: Problem): void {
    this.#hangUp();
    if (problem.code === 'unauthorized') {
      // Having no token yet is no error.
      const refusal = this.api.token ? problem : undefined;
      [this.api.token, this.access, this.fleet] = [undefined, undefined, new FleetState()];
      storeToken(undefined);
      return this.#enter('locked', refusal);
    }
    const pause = Math.min(RETRY_MS.first * 2 ** this.#failures++, RETRY_MS.longest);
    // At random, so that the pages of a restarted server do not all come at once.
    this.#timer = setTimeout(() => this.connect(), pause * (0.5 + Math.random() / 2));
    this.#enter('down', problem);
  }

  #hangUp(): void {
    clearTimeout(this.#timer);
    this.#attempt.abort();
    this.#attempt = new AbortController();
    if (this.state === 'live') this.state = 'connecting';
  }

  #enter(state: Link['state'], problem?: Problem): void {
    [this.state, this.problem] = [state, problem];
    this.onChange();
  }
}
