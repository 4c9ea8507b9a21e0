// What a replay sends, and when.
import type { CalibrationUpdate, MinsClient, Packet, ResetRequest, Rig, RigPatch, Robot } from '../../client/index.js';
import { playedAsRecorded } from '../../offline/playback.js';
import type { Recording } from '../../recordings/index.js';
import type { SkipFile } from '../../recordings/recording.js';
import type { Change } from '../../recordings/session/format.js';
import type { SessionRecording } from '../../recordings/session/reader.js';
import { putAfresh } from '../remote/sessions.js';
import type { Cue } from '../remote/stream.js';

export interface Target {
  client: MinsClient;
  id: string;
  robot: Robot;
}

export type ReplayCue = Cue & { progress: number };

/** Seconds. A longer silence of all sensors, or a stray stamp, is not waited out. */
const LONGEST_PAUSE = 5;

/** A server cannot be given a snapshot, so a session that was recorded in mid-run finds its own start. */
export function startingRig(recording: Recording, rig: Rig): Rig {
  const start = playedAsRecorded(recording, rig)?.start;
  if (!start) return rig;
  return { ...rig, origin: rig.origin ?? start.origin, initialState: start.isMidRun ? undefined : rig.initialState };
}

async function apply(change: Change, { client, id, robot }: Target): Promise<unknown> {
  // Requests take another way than packets, and must not overtake them.
  await robot.flush();
  switch (change.type) {
    // The robot uses whatever map the server has under the rig's name.
    case 'map':
    case 'flush':
      return;
    case 'configure':
      return client.patchConfig(id, change.request as RigPatch);
    case 'calibrate':
      return client.setCalibration(id, change.request as CalibrationUpdate);
    case 'reset':
      return client.reset(id, change.request as ResetRequest | undefined);
    case 'restart': {
      const rig = { ...change.rig, origin: change.rig.origin ?? change.origin };
      if (!change.kept?.length) return putAfresh(client, id, rig);
      // The session kept calibration, as this server will. A rig that it has already only needs the restart.
      return (await client.putSession(id, rig)).result === 'unchanged' && client.reset(id, rig.initialState);
    }
  }
}

function* sessionCues(recording: SessionRecording, target: Target): Generator<ReplayCue> {
  for (const step of recording.steps()) {
    const { arrival, progress } = step;
    if (step.type === 'packet') yield { arrival, progress, packet: step.packet as Packet };
    else if (step.type !== 'pose') yield { arrival, progress, action: () => apply(step, target) };
  }
}

async function* packetCues(recording: Recording, rig: Rig, skip: SkipFile): AsyncGenerator<ReplayCue> {
  for await (const { packet, progress, arrival = packet.t } of recording.packets(rig, skip))
    yield { arrival, progress, packet };
}

/** The cues of a recording. Their arrivals count from 0, and never go back. */
export async function* cuesOf(
  recording: Recording,
  rig: Rig,
  target: Target,
  skip: SkipFile,
): AsyncGenerator<ReplayCue> {
  const session = playedAsRecorded(recording, rig);
  let [elapsed, newest] = [0, NaN];
  for await (const cue of session ? sessionCues(session, target) : packetCues(recording, rig, skip)) {
    const step = cue.arrival - newest;
    if (step > 0) elapsed += Math.min(step, LONGEST_PAUSE);
    // A long way back is a new clock, and a short one is disorder.
    if (!(step <= 0 && step > -LONGEST_PAUSE)) newest = cue.arrival;
    yield { ...cue, arrival: elapsed };
  }
}
