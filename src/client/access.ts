import type { ConnectionOptions } from 'node:tls';
import { MinsError } from './errors.js';
import { SILENCE_SECONDS } from './liveness.js';

export interface ClientOptions {
  /** From `mins token create`. */
  token?: string;
  /** PEM certificates to trust in place of the public authorities: a private authority's, or a self-signed server's. */
  ca?: ConnectionOptions['ca'];
  /** Further TLS options, such as a client certificate for a proxy. */
  tls?: Pick<ConnectionOptions, 'cert' | 'key' | 'servername' | 'rejectUnauthorized'>;
  /** Seconds without a sign of the server after which a socket or a request counts as lost. The default is 7. */
  silence?: number;
  /**
   * Called before a request resolves whose change is in force but could not be stored, as on a full disk. The error's
   * code is `storage_full`. If this throws, the request rejects.
   */
  onStorageError?: (error: MinsError) => void;
}

const LONGEST_SILENCE = 86_400;

/** What goes with every request and every socket. */
export type Access = NonNullable<ClientOptions['tls']> &
  Pick<ClientOptions, 'ca'> & { headers: Record<string, string>; silence: number };

export function accessOf({ token = '', ca, tls, silence = SILENCE_SECONDS }: ClientOptions): Access {
  const secret = token.trim(); // One that was read from a file ends in a newline.
  if (/[^!-~]/.test(secret)) {
    const message = 'the token has a character that no token has. Give it as `mins token create` printed it.';
    throw new MinsError({ code: 'bad_request', path: 'token', message });
  }
  if (!(silence > 0 && silence <= LONGEST_SILENCE)) {
    const message = `silence is ${silence}. Give seconds above 0, and at most ${LONGEST_SILENCE}.`;
    throw new MinsError({ code: 'bad_request', path: 'silence', message });
  }
  return { ...tls, ...(ca && { ca }), silence, headers: secret ? { authorization: `Bearer ${secret}` } : {} };
}
