import type { MinsClient, MinsError } from '../../client/index.js';
import { fileError, openRecording } from '../../recordings/index.js';
import type { AccessFlags } from '../flags/access.js';
import type { MapFlags } from '../flags/map.js';
import { flagError } from '../flags/values.js';
import { clientOf } from '../remote/client-of.js';
import { checkSessionId, endingOf, putAfresh, speedOf } from '../remote/sessions.js';
import { stream } from '../remote/stream.js';
import { ProgressBar } from '../terminal/progress-bar.js';
import { watchInterrupt } from '../terminal/signals.js';
import { SkippedFiles } from '../terminal/skipped-files.js';
import { describeDiagnoses, sensorLines } from '../terminal/summary.js';
import { printable, printSections, printWarnings } from '../terminal/text.js';
import { cuesOf, type ReplayCue, startingRig } from './cues.js';
import { EventWatch } from './event-watch.js';
import { rigOnServer } from './replay-map.js';

export interface ReplayFlags extends AccessFlags, MapFlags {
  to: string;
  session: string;
  rig?: string;
  speed?: string;
  force?: boolean;
}

const MOST_REFUSALS_TOLD = 5;

/** A session with a socket open may be a real robot's. */
async function refuseBusy(client: MinsClient, id: string): Promise<void> {
  const state = await client.getSession(id).catch((error: MinsError) => {
    if (error.code !== 'unknown_session') throw error;
  });
  if (state?.sockets)
    throw flagError('--session', `names ${id}, which a robot is connected to`, 'Name another, or add --force.');
}

async function replay(place: string, flags: ReplayFlags, signal: AbortSignal): Promise<void> {
  const [client, id, speed] = [clientOf('--to', flags.to, flags), checkSessionId(flags.session), speedOf(flags.speed)];
  const recording = openRecording(place);
  if (!flags.force) await refuseBusy(client, id);
  const rig = await rigOnServer(client, place, recording, flags);
  const [skipped, bar, watch] = [new SkippedFiles(rig), new ProgressBar(), new EventWatch(client, id)];
  const tell = (text: string): void => bar.print(printable(text));
  const tally = { packets: 0, refused: 0, seconds: 0, firstStamp: NaN };

  await putAfresh(client, id, startingRig(recording, rig));
  const robot = await client.connect(id, {
    onError: ({ message }) => ++tally.refused <= MOST_REFUSALS_TOLD && tell(`Refused: ${message}`),
    reconnect: {
      onChange(lostBy) {
        tell(lostBy ? `Trying to connect again: ${lostBy.message}` : 'Connected again.');
        if (!lostBy) void watch.renew();
      },
    },
  });
  async function* counted(): AsyncGenerator<ReplayCue> {
    for await (const cue of cuesOf(recording, rig, { client, id, robot }, (...lost) => skipped.add(...lost))) {
      bar.update(cue.progress);
      tally.seconds = cue.arrival;
      if ('packet' in cue && Number.isNaN(tally.firstStamp)) tally.firstStamp = Number(cue.packet?.t);
      yield cue;
    }
  }

  const began = performance.now();
  try {
    await watch.renew();
    const send = (packets: Parameters<typeof robot.send>[0]): Promise<void> => {
      tally.packets += Array.isArray(packets) ? packets.length : 1;
      return robot.send(packets);
    };
    await stream({ send }, counted(), { speed, signal });
  } finally {
    bar.stop();
    printWarnings(recording);
    await robot.close().finally(() => watch.close());
  }
  if (tally.packets === 0 && !signal.aborted)
    throw fileError(place, 'has no packet for the rig', 'See what it holds with mins inspect.');

  const state = await client.getSession(id);
  const took = ((performance.now() - began) / 1000).toFixed(1);
  printSections([
    sensorLines(state.health),
    skipped.lines(),
    describeDiagnoses(watch.events, state.health.diagnoses, tally.firstStamp),
    [
      ...(signal.aborted ? ['Interrupted.'] : []),
      `Sent ${tally.packets} packets, ${tally.seconds.toFixed(1)} s of the recording, in ${took} s.`,
      ...(tally.refused > 0 ? [`The server refused ${tally.refused} of them.`] : []),
      endingOf(state) + (state.pose ? '.' : ''),
    ],
  ]);
  if (!state.pose && !signal.aborted) process.exitCode = 1;
}

export async function replayRecording(place: string, flags: ReplayFlags): Promise<void> {
  const interrupt = watchInterrupt();
  await replay(place, flags, interrupt.signal).finally(() => interrupt.release());
}
