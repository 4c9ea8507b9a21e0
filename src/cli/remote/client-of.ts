import { MinsClient } from '../../client/index.js';
import { InputError, quote } from '../../protocol/input-error.js';

/** A client for the address that a flag gives. */
export function clientOf(flag: string, url: string): MinsClient {
  const isAddress =
    /^((http|ws)s?:\/\/|(?!.*:\/\/))[^/]/.test(url) && URL.canParse(url.includes('://') ? url : `http://${url}`);
  if (isAddress) return new MinsClient(url);
  throw new InputError(
    'bad_config',
    flag,
    `is ${quote(url)}`,
    "Give the server's address, such as http://127.0.0.1:8080.",
  );
}
