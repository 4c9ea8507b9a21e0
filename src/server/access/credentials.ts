// Where a request carries its token.
import type { FastifyRequest } from 'fastify';
import { isSecret } from './secret.js';

/** A browser cannot set a header on a WebSocket, so there the token may be a subprotocol or a query parameter. */
export function takeSecret({ headers, query, ws }: FastifyRequest): string | undefined {
  const bearer = /^bearer +(\S+)$/i.exec(headers.authorization ?? '')?.[1];
  if (!ws) return bearer;
  const fields = query as Record<string, unknown>;
  const parameter = fields.access_token;
  delete fields.access_token; // The routes refuse parameters that they do not know.
  const protocol = headers['sec-websocket-protocol']?.split(/\s*,\s*/).find(isSecret);
  return bearer ?? protocol ?? (typeof parameter === 'string' ? parameter : undefined);
}

/** A browser needs one of its subprotocols back, and that must not be the token. */
export const chooseProtocol = (offered: Set<string>): string | false =>
  [...offered].find((protocol) => !isSecret(protocol)) ?? false;
