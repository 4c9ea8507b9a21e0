// The text of a token.
import { createHash, randomBytes } from 'node:crypto';

/** Makes a token easy to find in text. With its dots, it cannot be taken for a session id or a sensor's name. */
const PREFIX = 'mins.key.';
const SECRETS = /mins(\.|%2e)key(\.|%2e)[\w%-]+|(?<=access_token=)[^&"\\\s]+/gi;

/** A secret needs no escaping in a header, a URL or a WebSocket subprotocol. */
export const newSecret = (): string => PREFIX + randomBytes(32).toString('base64url');

export const isSecret = (text: string): boolean => text.startsWith(PREFIX);

/** A fast hash is enough: 256 random bits cannot be guessed. */
export const hashOf = (secret: string): string => createHash('sha256').update(secret).digest('hex');

/** For all that is logged or answered, since a client may put its token where none belongs. */
export const redact = (text: string): string => text.replace(SECRETS, '[token]');
