// Limits on WebSockets.
import { WebSocket } from 'ws';
import { CLOSE_CODES } from '../../protocol/close-codes.js';
import { LIMITS, overLimit, type ServerLimits } from '../../protocol/limits.js';
import { overSetting } from '../../protocol/service-error.js';
import type { StreamQuery } from '../../protocol/sockets.js';

const TOO_BIG_REASON = `the frame is too large, and the limit frameBytes is ${LIMITS.frameBytes}. Send less in each frame.`;

/** The most that a close frame holds (RFC 6455, section 5.5). */
const REASON_BYTES = 123;

/** Cuts between characters, since a peer refuses a reason that is not UTF-8. */
const cutReason = (reason: string): string =>
  reason.slice(0, new TextEncoder().encodeInto(reason, new Uint8Array(REASON_BYTES)).read);

/** ws closes on a large frame without saying why, and throws on a long reason, as one that quotes another error may be. */
class LimitedSocket extends WebSocket {
  override close(code?: number, reason?: string | Buffer): void {
    reason ??= code === CLOSE_CODES.tooBig ? TOO_BIG_REASON : undefined;
    super.close(code, typeof reason === 'string' ? cutReason(reason) : reason);
  }
}

/** Options of the server. The plugin's types know ws as CommonJS, where the class has more members. */
export const LIMITED_SOCKETS: object = { WebSocket: LimitedSocket };

export function streamRefusal(
  open: number,
  { sessions = [] }: StreamQuery,
  { subscribers }: ServerLimits,
): Error | undefined {
  if (sessions.length > LIMITS.streamSessions) {
    const [found, fix] = [`has ${sessions.length} ids`, 'Leave it out to get all sessions.'];
    return overLimit('streamSessions', { code: 'bad_request', path: 'sessions', found, fix });
  }
  if (open < subscribers) return;
  const found = `the server has ${open} subscribers`;
  return overSetting('subscribers', subscribers, { found, fix: 'Follow several sessions on one socket' });
}
