// What health has said of a sensor lately. The server tells only the present.
import type { DropReason, SensorHealth } from '../../protocol/health.js';

export const TREND_SAMPLES = 300;
const SHARE_SAMPLES = 30;
const GAP_SECONDS = 5;
/** These reasons for dropping a packet say nothing about its quality. */
const UNJUDGED: string[] = ['beforeStart', 'disabled', 'reset'] satisfies DropReason[];

export const refusalsOf = ({ dropped }: SensorHealth): [string, number][] =>
  Object.entries(dropped).filter(([reason, packets]) => packets > 0 && !UNJUDGED.includes(reason));

export class SensorTrend {
  /** Seconds on the page's clock, as of performance.now(). */
  readonly times: number[] = [];
  readonly innovations: (number | null)[] = [];
  #counts: { fused: number; judged: number }[] = [];

  /** The fused share of the packets of the last half minute. A page that has just opened gives the share of all packets. */
  get accepted(): number | null {
    const [first, last] = [this.#counts[0], this.#counts.at(-1)];
    if (!last?.judged) return null;
    const judged = last.judged - first.judged;
    if (judged > 0) return (last.fused - first.fused) / judged;
    return this.#counts.length > SHARE_SAMPLES ? null : last.fused / last.judged;
  }

  add(time: number, health: SensorHealth): void {
    const { fused, state, innovation } = health;
    const judged = refusalsOf(health).reduce((sum, [, packets]) => sum + packets, fused);
    const last = this.#counts.at(-1);
    const hasRestarted = last && (fused < last.fused || judged - fused < last.judged - last.fused);
    this.#counts = [...(hasRestarted ? [] : this.#counts.slice(-SHARE_SAMPLES)), { fused, judged }];

    const lastTime = this.times.at(-1) ?? time;
    if (time - lastTime > GAP_SECONDS) this.#plot(lastTime + 1, null);
    // Health repeats the last innovation of a sensor that has stopped.
    this.#plot(time, state === 'fusing' || state === 'rejecting' ? innovation : null);
  }

  #plot(time: number, innovation: number | null): void {
    this.times.push(time);
    if (this.innovations.push(innovation) <= TREND_SAMPLES) return;
    this.times.shift();
    this.innovations.shift();
  }
}
