// One HTTP request and its response, with a server that may vanish without closing the connection.
import http from 'node:http';
import https from 'node:https';
import type { Access } from './access.js';
import { Silence } from './errors.js';
import { hearing, watchSilence } from './liveness.js';

/** How long a silent server gets to answer /healthz, as a share of the silence. */
const PROBE_SHARE = 2 / 7;
/** The longest wait in seconds for a server that is alive, as while it builds a map. */
const PATIENCE = 300;
const MOST_REPEATS = 2;

export interface Server {
  access: Access;
  healthUrl: URL;
}

export interface Outgoing {
  method: string;
  url: URL;
  headers: Record<string, string>;
  body?: string | Uint8Array;
  /** The body is too large to be sent twice. */
  isUpload: boolean;
}

/** Uses node:http, because fetch cannot be given a certificate authority. */
const open = (url: URL, options: https.RequestOptions): http.ClientRequest =>
  (url.protocol === 'https:' ? https : http).request(url, options);

/** Whether anything answers at the server's address, on a new connection. */
function isAlive({ access, healthUrl }: Server): Promise<boolean> {
  const signal = AbortSignal.timeout(Math.ceil(1000 * PROBE_SHARE * access.silence));
  return new Promise((resolve) =>
    open(healthUrl, { ...access, agent: false, signal })
      .on('response', (response) => (response.destroy(), resolve(true)))
      .on('error', () => resolve(false))
      .end(),
  );
}

/** Fails a response whose body stops coming. Silence does not count while its reader has bytes left to take. */
function watchBody(response: http.IncomingMessage, seconds: number): void {
  const hasBytes = hearing(response.socket);
  const isHeard = (): boolean => hasBytes() || response.readableLength > 0 || response.complete;
  const stop = watchSilence(seconds, isHeard, () => response.destroy(new Silence('Its answer has stopped half way.')));
  response.on('close', stop);
}

/**
 * A silent server may be busy or gone, and behind a load balancer its address answers either way. So a request that can
 * safely be repeated goes out again on a new connection, and the first answer counts. An upload only waits, and
 * any other request fails.
 */
export function exchange(
  server: Server,
  { method, url, headers, body, isUpload }: Outgoing,
): Promise<http.IncomingMessage> {
  const { access } = server;
  const isRepeatable = method === 'GET' || method === 'PUT';
  return new Promise((resolve, reject) => {
    const attempts: http.ClientRequest[] = [];
    let [silences, isSettled] = [0, false];
    const settle = (winner?: http.ClientRequest): void => {
      isSettled = true;
      stopWatch();
      for (const attempt of attempts) if (attempt !== winner) attempt.destroy();
    };
    const fail = (error: Error): void => {
      if (isSettled) return;
      settle();
      reject(error);
    };
    const attempt = (options: http.RequestOptions = {}): void => {
      const outgoing = open(url, { ...access, method, headers, ...options });
      attempts.push(outgoing);
      outgoing.on('response', (response) => {
        settle(outgoing);
        watchBody(response, access.silence);
        resolve(response);
      });
      outgoing.on('error', () => undefined).once('error', (error) => outgoing === attempts.at(-1) && fail(error));
      outgoing.end(body);
    };
    const onSilent = async (): Promise<void> => {
      const seconds = ++silences * access.silence;
      const mayWait = (await isAlive(server)) && isRepeatable && seconds < PATIENCE;
      if (isSettled) return;
      const doubt = method === 'GET' ? '' : ' The change may still be made.';
      if (!mayWait) fail(new Silence(`It has been silent for ${seconds} s.${doubt}`));
      else if (!isUpload && attempts.length <= MOST_REPEATS) attempt({ agent: false });
    };
    attempt();
    const stopWatch = watchSilence(
      access.silence,
      () => false,
      () => void onSilent(),
    );
  });
}
