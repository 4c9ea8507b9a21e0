import type { ConnectionOptions } from 'node:tls';
import { MinsError } from './errors.js';

export interface ClientOptions {
  /** From `mins token create`. */
  token?: string;
  /** PEM certificates to trust in place of the public authorities: a private authority's, or a self-signed server's. */
  ca?: ConnectionOptions['ca'];
  /** Further TLS options, such as a client certificate for a proxy. */
  tls?: Pick<ConnectionOptions, 'cert' | 'key' | 'servername' | 'rejectUnauthorized'>;
  /**
   * Called before a request resolves whose change is in force but could not be stored, as on a full disk. The error's
   * code is `storage_full`. If this throws, the request rejects.
   */
  onStorageError?: (error: MinsError) => void;
}

/** What goes with every request and every socket. */
export type Access = NonNullable<ClientOptions['tls']> &
  Pick<ClientOptions, 'ca'> & { headers: Record<string, string> };

export function accessOf({ token = '', ca, tls }: ClientOptions): Access {
  const secret = token.trim(); // One that was read from a file ends in a newline.
  if (/[^!-~]/.test(secret)) {
    const message = 'the token has a character that no token has. Give it as `mins token create` printed it.';
    throw new MinsError({ code: 'bad_request', path: 'token', message });
  }
  return { ...tls, ...(ca && { ca }), headers: secret ? { authorization: `Bearer ${secret}` } : {} };
}
