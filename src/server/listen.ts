import type { AddressInfo } from 'node:net';
import { InputError, quote } from '../protocol/input-error.js';
import type { ServerConfig } from '../protocol/server-config.js';
import { buildApp } from './app.js';

export interface RunningServer {
  /** Where this machine reaches it. */
  url: string;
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

export async function startServer(settings: ServerConfig): Promise<RunningServer> {
  const { host, port, ...options } = settings;
  const app = await buildApp({ ...options, warmUp: true });
  try {
    await app.listen({ host, port });
  } catch (error) {
    await app.close();
    throw explainListenError(error, settings);
  }
  const addresses = app.addresses() as AddressInfo[];
  if (!addresses.every(({ address }) => isLoopback(address))) {
    app.log.warn(`there is no authentication: whoever can reach ${host} can read, change and delete every session`);
  }
  const [{ address, port: boundPort }] = addresses;
  const reachable = address === '0.0.0.0' || address === '::' ? '127.0.0.1' : address;
  return {
    url: `http://${reachable.includes(':') ? `[${reachable}]` : reachable}:${boundPort}`,
    close: () => app.close(),
  };
}
