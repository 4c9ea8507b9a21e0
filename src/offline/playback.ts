import { Estimator, type EstimatorOptions, type Packet, type Pose, type ResetRequest } from '../estimator/index.js';
import type { StoredMap } from '../maps/stored-map.js';
import type { CalibrationUpdate, RigPatch } from '../protocol/changes.js';
import { InputError } from '../protocol/input-error.js';
import type { Rig } from '../protocol/rig.js';
import type { Recording } from '../recordings/index.js';
import { type PoseInFrame, poseInFrame } from '../recordings/session/foxglove.js';
import { SessionRecording, type Step } from '../recordings/session/reader.js';
import type { RunLogger } from './run-logger.js';

export interface PlaybackReport {
  /** The number of poses that were computed or recorded. */
  poses: number;
  /** The number of poses that differ from the recorded ones in any bit, or have no counterpart. */
  differentPoses: number;
  /** Whether an alignment came after the first pose, so that the track's poses are in more than one frame. */
  hasChangedFrame: boolean;
  /** The number of packets that the estimator refused as invalid. */
  refusedPackets: number;
  /** The error message for the first refused packet. */
  firstRefusal?: string;
  /** The hashes of the session's maps that were not given, each with that of the map which stood in for it. */
  missingMaps: { recorded: string; used?: string }[];
}

/** Returns the recording if it is a session's file and `rig` is its own. Under another rig, only its packets count. */
export const playedAsRecorded = (recording: Pick<Recording, 'packets'>, rig: Rig): SessionRecording | undefined =>
  recording instanceof SessionRecording && recording.rig() === rig ? recording : undefined;

/** Repeats all that a server did to a recorded session's estimator, and compares the poses with the recorded ones. */
export class Playback {
  estimator: Estimator;
  readonly #options: EstimatorOptions;
  readonly #logger?: RunLogger;
  readonly #maps: StoredMap[];
  readonly #missingMaps = new Map<string, string | undefined>();
  #map?: StoredMap;
  /** Poses that wait for their counterpart. They are kept as JSON, in which equal text means equal numbers. */
  readonly #unmatched = { computed: [] as string[], recorded: [] as string[] };
  #compared = 0;
  #different = 0;
  #refused = 0;
  #firstRefusal: string | undefined;
  #hasChangedFrame = false;
  /**
   * An exception from the estimator. It is rethrown unless the file shows that the server restarted after a fault too.
   */
  #fault?: Error;

  constructor(
    { start }: SessionRecording,
    options: EstimatorOptions,
    { logger, maps = [] }: { logger?: RunLogger; maps?: StoredMap[] } = {},
  ) {
    this.#maps = maps;
    this.#logger = logger;
    this.#options = {
      ...options,
      onPose: (t) => {
        const pose = this.estimator.pose();
        if (pose) this.#compute(pose);
        options.onPose?.(t);
      },
      onEvent: (event) => {
        if (event.code === 'aligned' && this.#compared > 0) this.#hasChangedFrame = true;
        options.onEvent?.(event);
      },
    };
    this.estimator = Estimator.restore(start.snapshot, { ...this.#options, map: this.#mapOf(start.map) });
  }

  apply(step: Step): void {
    const { estimator } = this;
    if (step.type === 'pose') return this.#compare('recorded', step.pose);
    if (this.#fault && !(step.type === 'restart' && step.afterFault)) throw this.#fault;
    this.#fault = undefined;
    switch (step.type) {
      case 'packet':
        return this.#feed(() => this.#push(step.packet as Packet), step.packet);
      case 'flush':
        return this.#feed(() => estimator.flush());
      case 'configure':
        return estimator.configure(step.request as RigPatch);
      case 'calibrate':
        return estimator.setCalibration(step.request as CalibrationUpdate);
      case 'reset':
        return estimator.reset(step.request as ResetRequest | undefined);
      case 'map': {
        const map = this.#mapOf(step.map);
        return map && estimator.useMap(map);
      }
      case 'restart': {
        const t = estimator.health().t ?? 0;
        const [reason, message] = step.afterFault
          ? (['diverged', 'The estimator failed, and starts again.'] as const)
          : (['replaced', 'The rig was replaced, and the session starts again.'] as const);
        const start = {
          origin: step.origin,
          map: this.#mapOf(step.map),
          calibrations: estimator.calibrationsOf(step.kept ?? []),
        };
        this.estimator = new Estimator(step.rig, { ...this.#options, ...start });
        return this.#options.onEvent?.({ t, code: 'reset', reason, message });
      }
    }
  }

  report({ isStopped }: { isStopped: boolean }): PlaybackReport {
    const { computed, recorded } = this.#unmatched;
    // A stop may fall between a packet and the recorded poses that follow it in the file.
    const unpaired = (isStopped ? 0 : computed.length) + recorded.length;
    return {
      poses: this.#compared + unpaired,
      differentPoses: this.#different + unpaired,
      hasChangedFrame: this.#hasChangedFrame,
      refusedPackets: this.#refused,
      firstRefusal: this.#firstRefusal,
      missingMaps: [...this.#missingMaps].map(([recorded, used]) => ({ recorded, used })),
    };
  }

  /** The given map of this hash. Without one, the run stays in the map that it is in. */
  #mapOf(recorded?: string): StoredMap | undefined {
    if (recorded === undefined) return undefined;
    this.#map = this.#maps.find(({ hash }) => hash === recorded) ?? this.#map ?? this.#maps.at(0);
    if (this.#map?.hash !== recorded) this.#missingMaps.set(recorded, this.#map?.hash);
    return this.#map;
  }

  #push(packet: Packet): void {
    // The logger keeps timings by sensor name, and a bad packet may have no valid name.
    if (this.#logger && typeof packet?.sensor === 'string') this.#logger.push(this.estimator, packet);
    else this.estimator.push(packet);
  }

  #feed(action: () => void, packet?: unknown): void {
    try {
      action();
    } catch (error) {
      if (!(error instanceof InputError)) return void (this.#fault = error as Error);
      if (this.#refused++ === 0) this.#firstRefusal = error.message;
      this.estimator.noteRefusal(packet, error);
    }
  }

  #compute(pose: Pose): void {
    this.#compare('computed', poseInFrame(pose).pose);
  }

  #compare(side: 'computed' | 'recorded', pose: PoseInFrame['pose']): void {
    const { computed, recorded } = this.#unmatched;
    this.#unmatched[side].push(JSON.stringify(pose));
    if (computed.length === 0 || recorded.length === 0) return;
    this.#compared++;
    if (computed.shift() !== recorded.shift()) this.#different++;
  }
}
