import { lookup } from 'node:dns/promises';
import type { AddressInfo } from 'node:net';
import { Server as TlsServer } from 'node:tls';
import { InputError, quote } from '../protocol/input-error.js';
import type { ServerConfig } from '../protocol/server-config.js';
import { Keyring } from './access/keyring.js';
import { loadCertificate } from './access/tls.js';
import { buildApp } from './app.js';
import type { App } from './requests.js';

export interface RunningServer {
  /** Where this machine reaches it. */
  url: string;
  keyring: Keyring;
  /** Only with TLS. It never rejects. */
  reloadCertificate?: () => Promise<void>;
  close(): Promise<void>;
}

export const isLoopback = (address: string): boolean => address === '::1' || /^(::ffff:)?127\./.test(address);

function explainListenError(error: unknown, { host, port }: ServerConfig): unknown {
  const { code, syscall } = error as NodeJS.ErrnoException;
  if (code === 'EADDRINUSE') {
    const fix = 'Stop the program that has it, or choose another with --port.';
    return new InputError('bad_config', 'port', `${port} is already in use on ${host}`, fix);
  }
  if (code === 'EACCES') {
    return new InputError(
      'bad_config',
      'port',
      `${port} is not open to this user`,
      'Choose one above 1023 with --port.',
    );
  }
  if (syscall !== 'listen' && syscall !== 'getaddrinfo') return error;
  const fix = 'Give --host one of its addresses, or 0.0.0.0 for all of them.';
  return new InputError('bad_config', 'host', `${quote(host)} is not an address of this machine (${code})`, fix);
}

/** Without tokens, only this machine may be served. A proxy serves others, even from loopback. */
async function refuseExposure(settings: ServerConfig, keyring: Keyring): Promise<void> {
  const { host, trustProxy = [] } = settings;
  const fix =
    `Create a token in ${keyring.file}, as with \`mins token create admin --role admin\` and the same --data-dir, ` +
    'or add --allow-anonymous to let in whoever can reach the server.';
  if (trustProxy.length > 0)
    throw new InputError('bad_config', 'trustProxy', 'says that a proxy lets others in, and there are no tokens', fix);
  const addresses = await lookup(host, { all: true }).catch((error: unknown) => {
    throw explainListenError(error, settings);
  });
  if (!addresses.every(({ address }) => isLoopback(address)))
    throw new InputError('bad_config', 'host', `${quote(host)} is beyond loopback, and there are no tokens`, fix);
}

/** Open connections keep the old certificate, and so does the server if the new one cannot be used. */
async function reloadCertificate({ server, log }: App, settings: ServerConfig): Promise<void> {
  try {
    const certificate = await loadCertificate(settings);
    if (certificate && server instanceof TlsServer) server.setSecureContext(certificate);
    log.warn('the certificate was read again');
  } catch (error) {
    log.error(`the old certificate stays in use: ${(error as Error).message}`);
  }
}

export async function startServer(settings: ServerConfig): Promise<RunningServer> {
  const { host, port, allowAnonymous, allowedHosts, allowedOrigins, trustProxy, ...options } = settings;
  const certificate = await loadCertificate(settings);
  const keyring = await Keyring.open(settings);
  if (!keyring.isRequired && !allowAnonymous) await refuseExposure(settings, keyring);
  const access = { keyring, certificate, host, allowAnonymous, allowedHosts, allowedOrigins, trustProxy };
  const app = await buildApp({ ...options, access });
  try {
    await app.listen({ host, port });
  } catch (error) {
    await app.close();
    throw explainListenError(error, settings);
  }
  const addresses = app.addresses() as AddressInfo[];
  if (!addresses.every(({ address }) => isLoopback(address))) {
    if (!keyring.isRequired)
      app.log.warn(`there are no tokens: whoever can reach ${host} can read, change and delete every session`);
    else if (!certificate && !trustProxy?.length)
      app.log.warn('tokens cross the network in the clear: give --tls-cert and --tls-key, or use a proxy or a VPN');
  }
  const [{ address, port: boundPort }] = addresses;
  const reachable = address === '0.0.0.0' || address === '::' ? '127.0.0.1' : address;
  return {
    url: `${certificate ? 'https' : 'http'}://${reachable.includes(':') ? `[${reachable}]` : reachable}:${boundPort}`,
    keyring,
    reloadCertificate: certificate && (() => reloadCertificate(app, settings)),
    close: () => app.close(),
  };
}
