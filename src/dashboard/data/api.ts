// Every call that the page makes. All are in docs/api.md.
import type { CalibrationReport } from '../../protocol/calibration.js';
import type { ResetRequest } from '../../protocol/changes.js';
import type { EventList, EventsQuery, PoseQuery, Track, TrackQuery } from '../../protocol/history.js';
import type { MapInfo } from '../../protocol/maps.js';
import type { ErrorMessage, EventMessage, HealthMessage, PoseMessage } from '../../protocol/messages.js';
import type { Access, SessionList, SessionState } from '../../protocol/rest.js';
import { loadToken } from './token.js';

const TIMEOUT_MS = 20_000;

/** What the server sends on the stream socket. */
export type StreamMessage = PoseMessage | HealthMessage | EventMessage;

/** Why a change that is in force could not be stored, if it could not. */
type Unstored = string | undefined;

export class Problem extends Error {
  constructor(
    readonly code: string,
    message: string,
    readonly fix = '',
    /** Whether the server has turned the request down, so that nothing can have come of it. */
    readonly isRefusal = false,
  ) {
    // The server's message ends with its fix.
    super(fix && message.endsWith(fix) ? message.slice(0, -fix.length).trim() : message);
  }
}

export const asProblem = (error: unknown): Problem =>
  error instanceof Problem
    ? error
    : new Problem('unreachable', 'The server does not answer.', 'Check that it runs, and the network to it.');

async function refusalOf(response: Response): Promise<Problem> {
  const body = (await response.json().catch(() => null)) as Partial<ErrorMessage> | null;
  // After any other fault of the server or a proxy, a change may be in force.
  const isRefusal = response.status < 500 || response.status === 507;
  if (body?.code && body.message) return new Problem(body.code, body.message, body.fix, isRefusal);
  return new Problem(
    isRefusal ? 'refused' : 'unreachable',
    `The answer was HTTP ${response.status}.`,
    'Check the server, and its proxy.',
    isRefusal,
  );
}

const session = (id: string, rest: string): string => `v1/sessions/${encodeURIComponent(id)}/${rest}`;
const queryOf = (query: object): string => new URLSearchParams(query as Record<string, string>).toString();
const storedMap = (name: string): string => `v1/maps/${encodeURIComponent(name)}`;

export class Api {
  token = loadToken();

  constructor(readonly base: URL) {}

  access = (): Promise<Access> => this.#json('v1/access');
  list = (): Promise<SessionList> => this.#json('v1/sessions');
  state = (id: string): Promise<SessionState> => this.#json(`v1/sessions/${encodeURIComponent(id)}`);
  rig = (id: string): Promise<unknown> => this.#json(session(id, 'config'));
  calibration = (id: string): Promise<CalibrationReport> => this.#json(session(id, 'calibration'));
  map = async (id: string): Promise<ArrayBuffer> => (await this.#request(session(id, 'map?format=pcd'))).arrayBuffer();
  reset = (id: string, state?: ResetRequest): Promise<Unstored> => this.#change(session(id, 'reset'), 'POST', state);
  mapInfo = (name: string): Promise<MapInfo> => this.#json(storedMap(name));
  mapImage = async (name: string): Promise<Blob> => (await this.#request(`${storedMap(name)}/image`)).blob();

  track = (id: string, query: TrackQuery): Promise<Track> => this.#json(session(id, `track?${queryOf(query)}`));
  events = (id: string, query: EventsQuery): Promise<EventList> => this.#json(session(id, `events?${queryOf(query)}`));
  pastPose = (id: string, query: PoseQuery): Promise<PoseMessage> => this.#json(session(id, `pose?${queryOf(query)}`));

  trackFile = async (id: string, query: TrackQuery): Promise<Blob> =>
    (await this.#request(session(id, `track?${queryOf(query)}`))).blob();

  calibratedRig = async (id: string): Promise<Blob> =>
    (await this.#request(session(id, 'calibration?format=rig&encoding=yaml'))).blob();

  patchRig = (id: string, patch: object): Promise<Unstored> => this.#change(session(id, 'config'), 'PATCH', patch);

  stream(rate: number): WebSocket {
    const url = new URL(`v1/stream?topics=pose,health,events&rate=${rate}`, this.base);
    url.protocol = url.protocol.replace('http', 'ws');
    return new WebSocket(url, this.token ? ['mins', this.token] : []);
  }

  async #json<Answer>(path: string): Promise<Answer> {
    return (await this.#request(path)).json() as Promise<Answer>;
  }

  async #change(path: string, method: string, body?: object): Promise<Unstored> {
    return (await this.#request(path, method, body)).headers.get('mins-storage-error') ?? undefined;
  }

  async #request(path: string, method = 'GET', body?: object): Promise<Response> {
    const response = await fetch(new URL(path, this.base), {
      method,
      headers: this.token ? { authorization: `Bearer ${this.token}` } : {},
      body: body && JSON.stringify(body),
      cache: 'no-store',
      // Giving up on a change would not take it back, and would lose its answer.
      signal: method === 'GET' ? AbortSignal.timeout(TIMEOUT_MS) : undefined,
    });
    if (!response.ok) throw await refusalOf(response);
    return response;
  }
}
