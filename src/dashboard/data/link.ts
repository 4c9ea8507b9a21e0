// Keeps the fleet up to date. The stream brings poses, health and events; the list tells who is idle, offline or gone.
import type { Access } from '../../protocol/rest.js';
import { Actions } from './actions.js';
import { type Api, asProblem, Problem, type StreamMessage } from './api.js';
import { FleetState } from './fleet.js';
import { POSE_RATE } from './robot.js';
import { forgetToken, lastSignOut, loadToken, signOutEverywhere, storeToken } from './token.js';
import { Watchdog } from './watchdog.js';

const RETRY_MS = { first: 250, longest: 5000 };
/** A long list costs the server more, so it is asked for less often. */
const LIST_MS = { least: 2000, perSession: 20 };
/**
 * Health comes every second. When the stream is mute, the page first asks the server, then warns, and at last takes
 * the socket for dead, although it has not closed.
 */
const MUTE_MS = { ask: 1300, warn: 1200, hangUp: 12_500 };
const OPENING_MS = 15_000;

const NO_STREAM = new Problem(
  'no_stream',
  'The server answers, but its stream does not open.',
  'Let the proxy pass WebSocket upgrades, or raise limits.subscribers.',
);
const MUTE = new Problem('mute', 'Nothing comes from the server.', 'Check that it runs, and the network to it.');

export class Link {
  /** While it is `stalled`, the stream is open but mute. */
  state: 'connecting' | 'live' | 'stalled' | 'down' | 'locked' = 'connecting';
  /** Why it is stalled, down or locked. */
  problem?: Problem;
  access?: Access;
  fleet = new FleetState();
  readonly actions = new Actions({
    isLive: () => this.state === 'live',
    onChange: () => this.onChange(),
    onAnswer: () => void this.refresh(),
  });
  /** A token that the server has yet to accept. It is stored only then. */
  candidate?: { token: string; isKept: boolean };
  onChange = (): void => undefined;
  /** Called as news comes, a few times a second at most. Unlike a timer, it keeps its pace in a hidden tab. */
  onNews = (): void => undefined;

  readonly #watchdog = new Watchdog([
    [MUTE_MS.ask, () => void this.#probe()],
    [MUTE_MS.warn, () => this.#enter('stalled', MUTE)],
    [MUTE_MS.hangUp, () => this.#fail(MUTE)],
  ]);
  #attempt = new AbortController();
  #failures = 0;
  #listedAt = 0;
  #signOut = lastSignOut();
  #timer?: number;

  constructor(readonly api: Api) {
    addEventListener('online', () => this.state === 'down' && this.connect());
    for (const name of ['storage', 'pageshow']) addEventListener(name, () => this.#followOtherTabs());
    document.addEventListener('visibilitychange', () => {
      if (document.hidden) return;
      this.#followOtherTabs();
      if (this.state === 'down') this.connect();
      else void this.refresh();
    });
  }

  /** Whether what the page shows may be out of date. */
  get isCutOff(): boolean {
    return this.state === 'stalled' || this.state === 'down';
  }

  connect(): void {
    this.#hangUp();
    const { signal } = this.#attempt;
    this.#dial(signal).catch((error) => signal.aborted || this.#fail(asProblem(error)));
  }

  signIn(token: string, isKept: boolean): void {
    this.#use(token);
    this.candidate = { token, isKept };
    this.#enter('locked');
  }

  /** In all of the browser's tabs. */
  signOut(): void {
    signOutEverywhere();
    this.#signOut = lastSignOut();
    this.#use(undefined);
    this.#enter('locked');
  }

  /** Reads the list now, and from then on at its pace. It never rejects. */
  async refresh(): Promise<void> {
    if (this.state !== 'live' && this.state !== 'stalled') return;
    const { signal } = this.#attempt;
    try {
      await this.#list(signal);
      if (!this.fleet.hasAwake) this.#hear();
      this.#listLater();
      this.onChange();
    } catch (error) {
      if (!signal.aborted) this.#fail(asProblem(error));
    }
  }

  #followOtherTabs(): void {
    const hasSignedOut = lastSignOut() !== this.#signOut;
    const token = loadToken();
    if (!hasSignedOut && !(token && this.state === 'locked' && !this.api.token)) return;
    this.#signOut = lastSignOut();
    this.#use(token);
    this.#enter(token ? 'connecting' : 'locked');
  }

  #use(token: string | undefined): void {
    this.#forget();
    this.api.token = token;
    this.connect();
  }

  /** Drops all that the last token was shown. */
  #forget(): void {
    [this.api.token, this.access, this.candidate, this.fleet] = [undefined, undefined, undefined, new FleetState()];
    this.actions.clear();
  }

  async #dial(signal: AbortSignal): Promise<void> {
    // A browser is not told why a socket was refused, so a plain request goes first.
    const access = await this.api.access();
    await this.#list(signal);
    this.access = access;
    if (this.candidate) storeToken(this.candidate.token, this.candidate.isKept);
    this.candidate = undefined;

    const socket = this.api.stream(POSE_RATE);
    signal.addEventListener('abort', () => socket.close());
    this.#timer = setTimeout(() => this.#fail(NO_STREAM), OPENING_MS);
    let isOpen = false;
    const onOpen = (): void => {
      isOpen = true;
      this.#listLater();
      this.#hear();
    };
    const onMessage = ({ data }: MessageEvent<string>): void => {
      this.fleet.takeMessage(JSON.parse(data) as StreamMessage, performance.now());
      this.#hear();
    };
    const onClose = ({ reason }: CloseEvent): void =>
      this.#fail(isOpen ? new Problem('closed', `${reason || 'the connection was lost'}.`) : NO_STREAM);
    socket.addEventListener('open', onOpen, { signal });
    socket.addEventListener('message', onMessage, { signal });
    socket.addEventListener('close', onClose, { signal });
  }

  #hear(): void {
    const now = performance.now();
    if (!this.#watchdog.kick(now)) return;
    this.fleet.noteNews(now);
    if (this.state !== 'live') this.#enter('live');
    // Only the list tells a silent robot from one that has gone offline.
    if (now - this.#listedAt > LIST_MS.least && this.fleet.hasFallenSilentSince(this.#listedAt)) void this.refresh();
    this.onNews();
  }

  /** The stream is rightly mute while no session is in memory, so any answer then shows that the server lives. */
  async #probe(): Promise<void> {
    if (this.fleet.hasAwake) return this.refresh();
    const { signal } = this.#attempt;
    await this.api.access().then(
      () => signal.aborted || this.#hear(),
      (error) => signal.aborted || this.#fail(asProblem(error)),
    );
  }

  async #list(signal: AbortSignal): Promise<void> {
    const askedAt = (this.#listedAt = performance.now());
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
    if (problem.code === 'unauthorized') return this.#lock(problem);
    const pause = Math.min(RETRY_MS.first * 2 ** this.#failures++, RETRY_MS.longest);
    // At random, so that the pages of a restarted server do not all come at once.
    this.#timer = setTimeout(() => this.connect(), pause * (0.5 + Math.random() / 2));
    this.#enter('down', problem);
  }

  #lock(problem: Problem): void {
    const refused = this.api.token;
    if (refused) forgetToken(refused);
    this.#forget();
    // Having no token yet is no error.
    this.#enter('locked', refused ? problem : undefined);
    this.#followOtherTabs();
  }

  #hangUp(): void {
    clearTimeout(this.#timer);
    this.#watchdog.stop();
    this.#attempt.abort();
    this.#attempt = new AbortController();
    if (this.state === 'live' || this.state === 'stalled') this.state = 'connecting';
  }

  #enter(state: Link['state'], problem?: Problem): void {
    [this.state, this.problem] = [state, problem];
    this.onChange();
    this.onNews();
  }
}
