// Limits on the bodies that are maps: how large, how slow, and how many at once.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { InputError } from '../../protocol/input-error.js';
import { LIMITS, type ServerLimits } from '../../protocol/limits.js';
import { overSetting, ServiceError } from '../../protocol/service-error.js';
import { withOwnDeadline } from './connections.js';

/** An upload may outlast requestSeconds for as long as it keeps up this pace, which is half a megabit a second. */
const LEAST_BYTES_PER_SECOND = 64 * 1024;

function tooLarge(): ServiceError {
  const problem = `the map's file is too large, and the limit mapBytes is ${LIMITS.mapBytes}`;
  return new ServiceError('too_large', problem, 'Thin the map out, split it, or save it as binary.', 'mapBytes');
}

/** The body's length, if the headers state it. Throws a ServiceError if that is too large. */
export function declaredBytes({ headers }: IncomingMessage): number | undefined {
  const bytes = headers['content-length'] === undefined ? undefined : Number(headers['content-length']);
  if (bytes !== undefined && bytes > LIMITS.mapBytes) throw tooLarge();
  return bytes;
}

export class MapUploads {
  readonly #limits: ServerLimits;
  #running = 0;

  constructor(limits: ServerLimits) {
    this.#limits = limits;
  }

  /** Reads the body into memory of its own and passes it to `use`. The upload counts as running until that is done. */
  async receive<Result>(
    request: IncomingMessage,
    response: ServerResponse,
    use: (bytes: Uint8Array) => Promise<Result>,
  ): Promise<Result> {
    const { mapUploads } = this.#limits;
    if (this.#running >= mapUploads)
      throw overSetting('mapUploads', mapUploads, { found: `${this.#running} maps are being put`, fix: 'Try again' });
    this.#running++;
    try {
      const bytes = await withOwnDeadline(request.socket, () => this.#read(request)).catch((error: unknown) => {
        // Nothing else would bound the time that the rest of the body takes.
        response.setHeader('connection', 'close');
        throw error;
      });
      // The socket is silent while the map is built.
      const { socket } = request;
      const { timeout = 0 } = socket;
      socket.setTimeout(0);
      return await use(bytes).finally(() => socket.setTimeout(timeout));
    } finally {
      this.#running--;
    }
  }

  #read(request: IncomingMessage): Promise<Uint8Array> {
    const { requestSeconds } = this.#limits;
    // Pages cost nothing until they are written, and so the body is never copied as a whole.
    const room = new Uint8Array(declaredBytes(request) ?? LIMITS.mapBytes);
    let [length, due] = [0, 0];
    let timer: NodeJS.Timeout | undefined;
    return new Promise<Uint8Array>((resolve, reject) => {
      const cutOff = (): void => reject(new InputError('bad_request', 'the body', 'was cut off', 'Send it again.'));
      if (request.destroyed) return cutOff();
      timer = setInterval(() => {
        if (length >= (due += requestSeconds * LEAST_BYTES_PER_SECOND)) return void (due = length);
        const found = `the map came at under ${LEAST_BYTES_PER_SECOND} bytes a second`;
        reject(overSetting('requestSeconds', requestSeconds, { code: 'too_slow', found, fix: 'Use a faster link' }));
      }, 1000 * requestSeconds);
      request.on('data', (chunk: Buffer) => {
        if (length + chunk.length > room.length) return reject(tooLarge());
        room.set(chunk, length);
        length += chunk.length;
      });
      request.on('end', () => resolve(room.subarray(0, length))).on('error', cutOff);
    }).finally(() => {
      clearInterval(timer);
      request.removeAllListeners('data');
    });
  }
}
