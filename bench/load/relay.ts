// The yardstick: a scenario's frames through a relay that does nothing else. It shows what the sockets alone cost, and
// the tail that the machine itself has.
import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { WebSocket } from 'ws';
import type { Recording } from './recording.js';
import { play, Robot } from './robot.js';
import type { Scenario } from './scenarios.js';
import { adopt } from '../server.js';

export interface RelayResult {
  cores: number;
  /** Milliseconds, sorted. */
  latencies: Float64Array;
}

const nextNumber = async (relay: ChildProcess): Promise<number> => ((await once(relay, 'message')) as [number])[0];

function cpuSeconds(relay: ChildProcess): Promise<number> {
  relay.send('cpu');
  return nextNumber(relay);
}

/** Plays for `duration` seconds, and measures after the first `warmUp` of them. */
export async function runRelay(
  scenario: Scenario,
  recording: Recording,
  warmUp: number,
  duration: number,
): Promise<RelayResult> {
  const relay = fork(new URL('relay-server.js', import.meta.url), { execArgv: [] });
  const exited = adopt(relay);
  const port = await nextNumber(relay);
  async function socket(path: string): Promise<WebSocket> {
    const opening = new WebSocket(`ws://127.0.0.1:${port}${path}`);
    await once(opening, 'open');
    return opening;
  }

  const robots: Robot[] = [];
  for (let n = 0; n < scenario.robots; n++) robots.push(await Robot.open({ socket }, `r${n}`, recording));
  const subscribers: WebSocket[] = [];
  for (let n = 0; n < scenario.subscribers; n++) subscribers.push(await socket('/v1/stream'));
  const relayed = recording.frames.filter(({ heavy }) => !heavy);
  const latencies: number[] = [];
  subscribers.at(-1)?.on('message', (message: Buffer) => {
    const { due, samples } = relayed[message.readUInt32LE(4)];
    if (due >= warmUp && samples.length > 0)
      latencies.push(performance.now() - robots[message.readUInt32LE(0)].sentAt[samples[0]]);
  });

  const playing = play(robots, duration);
  await sleep(1000 * warmUp);
  const [start, before] = [performance.now(), await cpuSeconds(relay)];
  await playing;
  const cores = ((await cpuSeconds(relay)) - before) / ((performance.now() - start) / 1000);
  for (const robot of robots) robot.close();
  for (const subscriber of subscribers) subscriber.terminate();
  relay.kill();
  await exited;
  return { cores, latencies: Float64Array.from(latencies).sort() };
}
