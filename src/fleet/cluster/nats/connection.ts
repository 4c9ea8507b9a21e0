// The options for connecting to NATS, and the classification of its errors.
import { readFile } from 'node:fs/promises';
import { checkServerIdentity, type PeerCertificate } from 'node:tls';
import { JetStreamApiCodes, JetStreamApiError } from '@nats-io/jetstream';
import { credsAuthenticator, type NodeConnectionOptions } from '@nats-io/transport-node';
import { dateNow } from '../../../protocol/date.js';
import { InputError } from '../../../protocol/input-error.js';
import type { ClusterSettings } from '../../../protocol/server-config.js';
import { ServiceError } from '../../../protocol/service-error.js';

const EXAMPLE = 'nats://127.0.0.1:4222';
/** The least pause between two dials of one server. */
const REDIAL_MS = 200;

/** Parses a comma-separated list of URLs. The error never quotes the text, which may contain a password. */
function parseServers(text: string): URL[] {
  return text.split(',').map((part, i) => {
    const withScheme = part.includes('://') ? part.trim() : `nats://${part.trim()}`;
    const url = URL.canParse(withScheme) ? new URL(withScheme) : undefined;
    if (url?.hostname && ['nats:', 'tls:'].includes(url.protocol) && !/%(?![\da-f]{2})/i.test(part)) return url;
    const fix = `Give URLs like ${EXAMPLE} or tls://USER:PASSWORD@HOST, separated by commas and percent-encoded.`;
    throw new InputError('bad_config', 'nats', `has something other than a NATS URL in place ${i + 1}`, fix);
  });
}

const readSetting = (key: string, file: string): Promise<Buffer> =>
  readFile(file).catch(({ code }: NodeJS.ErrnoException) => {
    throw new InputError('bad_config', key, `${file} cannot be read (${code})`, 'Check the path and its permissions.');
  });

/**
 * Checks a certificate against the configured hosts. When a server is reached by its IP address, the NATS library
 * leaves Node to expect a certificate for `localhost`.
 */
const identityAmong =
  (urls: URL[]) =>
  (name: string, certificate: PeerCertificate): Error | undefined => {
    const hosts = name === 'localhost' ? urls.map(({ hostname }) => hostname.replace(/^\[|]$/g, '')) : [name];
    const errors = hosts.map((host) => checkServerIdentity(host, certificate));
    return errors.includes(undefined) ? undefined : errors[0];
  };

/**
 * The NATS library times its pause between two dials of a server by the date, so a clock that was set back would stop
 * it dialling. After such a step, each server's pause is therefore over at once.
 */
function redialPause(servers: number): () => number {
  let [askedAt, overdue] = [-Infinity, 0];
  return () => {
    const now = dateNow();
    overdue = now < askedAt ? servers : overdue - 1;
    askedAt = now;
    // At random, so that the nodes do not all come back at one instant.
    return overdue > 0 ? -Infinity : REDIAL_MS * (1 + Math.random() / 2);
  };
}

/** Throws an InputError for a bad URL, or for a file that cannot be read. */
export async function connectionOptions({ nats, natsCreds, natsCa }: ClusterSettings): Promise<NodeConnectionOptions> {
  const urls = parseServers(nats);
  const login = urls.find(({ username }) => username !== '');
  const [user, pass] = [login?.username, login?.password].map((text) => text && decodeURIComponent(text));
  const ca = natsCa && String(await readSetting('natsCa', natsCa));
  const tls = { ...(ca && { ca }), checkServerIdentity: identityAmong(urls) };
  return {
    name: 'mins-server',
    servers: urls.map(({ host }) => host),
    ...(user && (pass ? { user, pass } : { token: user })),
    ...(natsCreds && { authenticator: credsAuthenticator(await readSetting('natsCreds', natsCreds)) }),
    ...((ca || urls.some(({ protocol }) => protocol === 'tls:')) && { tls }),
    timeout: 2000,
    // The library would capture a stack for every request, and a day's track takes thousands.
    noAsyncTraces: true,
    maxReconnectAttempts: -1,
    reconnectDelayHandler: redialPause(urls.length),
    // A NATS server that has gone silent must be replaced by another before the lease expires.
    pingInterval: 1000,
    maxPingOut: 2,
  };
}

export const clusterUnreachable = (cause: string): ServiceError =>
  new ServiceError(
    'unavailable',
    `this node is cut off from the cluster (${cause})`,
    'Try again, or use another node. It rejoins by itself when NATS JetStream answers.',
  );

export const asOutage = (error: unknown): ServiceError =>
  error instanceof ServiceError ? error : clusterUnreachable(`NATS: ${(error as Error).message}`);

/** Whether a compare-and-set failed because the key has another revision. */
export const isConflict = (error: unknown): boolean =>
  error instanceof JetStreamApiError &&
  (error.code === JetStreamApiCodes.StreamWrongLastSequence ||
    error.code === JetStreamApiCodes.StreamWrongLastSequenceUnknown);

/** JetStream's error codes for the account's limits, the server's limits, an oversized message and a failed store. */
const NO_ROOM = [10002, 10023, 10054, 10077];

/** Whether JetStream is reachable but refuses to store more. */
export const isFull = (error: unknown): boolean => error instanceof JetStreamApiError && NO_ROOM.includes(error.code);
