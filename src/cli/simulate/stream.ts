import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import type { Packet, Robot } from '../../client/index.js';
import type { Arrival } from '../../simulator/index.js';

/** Of the robot's time. */
const FRAME_SECONDS = 0.02;

/** What has arrived by the end of each FRAME_SECONDS. An image or a scan ends its frame, so that none grows too large. */
function* frames(arrivals: Iterable<Arrival>): Generator<{ elapsed: number; packets: Packet[] }> {
  let [start, elapsed] = [NaN, 0];
  let packets: Packet[] = [];
  for (const { arrival, packet } of arrivals) {
    if (Number.isNaN(start)) start = arrival;
    const due = FRAME_SECONDS * (Math.floor((arrival - start) / FRAME_SECONDS) + 1);
    const last = packets.at(-1);
    if (last && (due > elapsed || 'pixels' in last || 'points' in last)) {
      yield { elapsed, packets };
      packets = [];
    }
    elapsed = due;
    packets.push(packet);
  }
  if (packets.length > 0) yield { elapsed, packets };
}

/** Sends packets at `speed` times real time, or as fast as the server takes them, until they end or `signal` aborts. */
export async function stream(
  robot: Robot,
  arrivals: Iterable<Arrival>,
  { speed = 1, signal }: { speed?: number; signal?: AbortSignal } = {},
): Promise<void> {
  let start: number | undefined;
  for (const { elapsed, packets } of frames(arrivals)) {
    start ??= performance.now();
    const wait = start + (1000 * elapsed) / speed - performance.now();
    await (wait > 0 ? sleep(wait) : nextTurn());
    if (signal?.aborted) return;
    await robot.send(packets);
  }
}
