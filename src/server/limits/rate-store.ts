import type { FastifyRateLimitStore } from '@fastify/rate-limit';

/** Beyond this many addresses, the one whose window began first is forgotten. */
const MOST_ADDRESSES = 5000;

/** Counts requests in fixed windows. The plugin's own store goes by the date, so a clock set back would lock all out. */
export class MonotonicRateStore implements FastifyRateLimitStore {
  readonly #windows = new Map<string, { requests: number; end: number }>();

  incr(key: string, done: Parameters<FastifyRateLimitStore['incr']>[1], windowMs = 0): void {
    const now = performance.now();
    let window = this.#windows.get(key);
    if (!window || window.end <= now) {
      this.#windows.delete(key);
      this.#windows.set(key, (window = { requests: 0, end: now + windowMs }));
      if (this.#windows.size > MOST_ADDRESSES) this.#windows.delete(this.#windows.keys().next().value as string);
    }
    done(null, { current: ++window.requests, ttl: Math.ceil(window.end - now) });
  }

  child(): FastifyRateLimitStore {
    return new MonotonicRateStore();
  }
}
