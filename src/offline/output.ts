import type { Estimator, EstimatorOptions } from '../estimator/index.js';
import type { EstimatorEvent, Pose } from '../protocol/messages.js';
import { trackPoseOf } from '../recordings/exports/track.js';
import { PoseTrack } from './pose-track.js';
import type { RunLogger } from './run-logger.js';

export interface OutputOptions extends Pick<EstimatorOptions, 'observer'> {
  /** Gets each pose in the frame of its time. An `aligned` event moves only the poses in the run's `track`. */
  onPose?: (pose: Pose) => void;
  onEvent?: (event: EstimatorEvent) => void;
  /** Is called after all earlier poses and events have been delivered. */
  onScan?: EstimatorOptions['onScan'];
  /** Collects a run log, with the time that each sensor's packets took. */
  logger?: RunLogger;
}

/** Collects the poses and events of a run, and passes them on to the caller's callbacks in their order. */
export class RunOutput {
  readonly track = new PoseTrack();
  readonly events: EstimatorEvent[] = [];
  readonly #options: OutputOptions;
  readonly #followsAlignment: boolean;
  readonly #undelivered: (() => void)[] = [];

  /** With `followsAlignment`, an alignment also moves the track's earlier poses into the new frame. */
  constructor(options: OutputOptions, { followsAlignment }: { followsAlignment: boolean }) {
    this.#options = options;
    this.#followsAlignment = followsAlignment;
  }

  /** The callbacks to construct an estimator with. `current` returns that estimator, once it exists. */
  callbacksFor(current: () => Estimator): EstimatorOptions {
    const { logger, onPose, onEvent, onScan, observer } = this.#options;
    return {
      onScan:
        onScan &&
        ((report) => {
          this.deliver();
          onScan(report);
        }),
      observer,
      onPose: () => {
        const pose = current().pose();
        if (!pose) return;
        this.track.add(pose, current().anchor);
        logger?.addPose(pose);
        if (onPose) this.#undelivered.push(() => onPose(pose));
      },
      onEvent: (event) => {
        this.events.push(event);
        if (this.#followsAlignment && event.code === 'aligned') {
          const pose = current().pose();
          this.track.followEvent(event, pose && trackPoseOf(pose, current().anchor));
        } else this.track.addEvent(event);
        logger?.addEvent(event);
        if (onEvent) this.#undelivered.push(() => onEvent(event));
      },
    };
  }

  /** Calls the caller's callbacks. Doing so between packets keeps their time and errors apart from the estimator's. */
  deliver(): void {
    if (this.#undelivered.length > 0) for (const call of this.#undelivered.splice(0)) call();
  }
}
