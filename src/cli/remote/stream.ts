import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import type { Packet, Robot } from '../../client/index.js';

/** A packet, or something to do once all before it have been sent. `arrival` is in seconds. */
export type Cue = { arrival: number } & ({ packet: Packet } | { action: () => Promise<unknown> });

interface Frame {
  elapsed: number;
  packets: Packet[];
  action?: () => Promise<unknown>;
}

/** The span of the robot's time whose packets are sent in one frame. */
const FRAME_SECONDS = 0.02;
const MOST_PACKETS = 100;
/** A packet is bulky if one of its fields has more items, bytes or characters than this. */
const BULKY = 4096;

const isBulky = (packet: Packet): boolean =>
  Object.values(packet ?? {}).some((value) => ((value as { length?: number } | null)?.length ?? 0) > BULKY);

/** What has arrived by the end of each FRAME_SECONDS. An image or a scan ends its frame, so that none grows too large. */
async function* frames(cues: Iterable<Cue> | AsyncIterable<Cue>): AsyncGenerator<Frame> {
  let [start, elapsed] = [NaN, 0];
  let packets: Packet[] = [];
  const take = (): Frame => {
    const frame = { elapsed, packets };
    packets = [];
    return frame;
  };
  for await (const cue of cues) {
    if (Number.isNaN(start)) start = cue.arrival;
    const due = FRAME_SECONDS * (Math.floor((cue.arrival - start) / FRAME_SECONDS) + 1);
    if (packets.length > 0 && due > elapsed) yield take();
    elapsed = due;
    if ('action' in cue) yield { ...take(), action: cue.action };
    else if (packets.push(cue.packet) >= MOST_PACKETS || isBulky(cue.packet)) yield take();
  }
  if (packets.length > 0) yield take();
}

/** Sends packets at `speed` times real time, or as fast as the server takes them, until they end or `signal` aborts. */
export async function stream(
  robot: Pick<Robot, 'send'>,
  cues: Iterable<Cue> | AsyncIterable<Cue>,
  { speed = 1, signal }: { speed?: number; signal?: AbortSignal } = {},
): Promise<void> {
  let start: number | undefined;
  for await (const { elapsed, packets, action } of frames(cues)) {
    start ??= performance.now();
    const wait = start + (1000 * elapsed) / speed - performance.now();
    await (wait > 0 ? sleep(wait, undefined, { signal }).catch(() => undefined) : nextTurn());
    if (signal?.aborted) return;
    if (packets.length > 0) await robot.send(packets);
    await action?.();
  }
}
