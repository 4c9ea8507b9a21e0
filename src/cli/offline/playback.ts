import { Estimator, type EstimatorOptions, type Packet, type Pose, type ResetRequest } from '../../estimator/index.js';
import type { CalibrationUpdate, RigPatch } from '../../protocol/changes.js';
import { InputError } from '../../protocol/input-error.js';
import { type PoseInFrame, poseInFrame } from '../../recordings/session/foxglove.js';
import type { SessionRecording, Step } from '../../recordings/session/reader.js';
import type { RunLogger } from './run-logger.js';

/** Does to an estimator all that a server did to a recorded session's, and checks that the poses are the same. */
export class Playback {
  estimator: Estimator;
  readonly #options: EstimatorOptions;
  readonly #logger?: RunLogger;
  /** As JSON, which has one text for each number. Each waits for its counterpart. */
  readonly #unmatched = { computed: [] as string[], recorded: [] as string[] };
  #compared = 0;
  #different = 0;
  #refused = 0;
  #firstRefusal = '';
  #frames = 0;
  /** An exception that the server must have met too. */
  #fault?: Error;

  constructor({ start }: SessionRecording, options: EstimatorOptions, logger?: RunLogger) {
    this.#logger = logger;
    this.#options = {
      onPose: (t) => {
        const pose = this.estimator.pose();
        if (pose) this.#compute(pose);
        options.onPose?.(t);
      },
      onEvent: (event) => {
        if (event.code === 'aligned' && this.#compared > 0) this.#frames++;
        options.onEvent?.(event);
      },
    };
    this.estimator = Estimator.restore(start.snapshot, this.#options);
  }

  take(step: Step): void {
    const { estimator } = this;
    if (step.type === 'pose') return this.#compare('recorded', step.pose);
    if (this.#fault && !(step.type === 'restart' && step.afterFault)) throw this.#fault;
    this.#fault = undefined;
    switch (step.type) {
      case 'packet':
        return this.#feed(() => this.#push(step.packet as Packet));
      case 'flush':
        return this.#feed(() => estimator.flush());
      case 'configure':
        return estimator.configure(step.request as RigPatch);
      case 'calibrate':
        return estimator.setCalibration(step.request as CalibrationUpdate);
      case 'reset':
        return estimator.reset(step.request as ResetRequest | undefined);
      case 'restart': {
        const t = estimator.health().t ?? 0;
        const [reason, message] = step.afterFault
          ? (['diverged', 'The estimator failed, and starts again.'] as const)
          : (['replaced', 'The rig was replaced, and the session starts again.'] as const);
        this.estimator = new Estimator(step.rig, { ...this.#options, origin: step.origin });
        return this.#options.onEvent?.({ t, code: 'reset', reason, message });
      }
    }
  }

  lines(): string[] {
    const { computed, recorded } = this.#unmatched;
    const unpaired = computed.length + recorded.length;
    const [different, total] = [this.#different + unpaired, this.#compared + unpaired];
    return [
      different === 0
        ? `All ${total} poses equal the recorded ones, bit for bit.`
        : `${different} of ${total} poses differ from the recorded ones. Was it recorded by another release of mins-server or Node?`,
      ...(this.#frames > 0
        ? ['They stand as they were published: those before an alignment are in the frame of their time.']
        : []),
      ...(this.#refused > 0 ? [`${this.#refused} packets were refused. The first: ${this.#firstRefusal}`] : []),
    ];
  }

  #push(packet: Packet): void {
    // The logger keeps a time for each name, and a bad packet may have any or none.
    if (this.#logger && typeof packet?.sensor === 'string') this.#logger.push(this.estimator, packet);
    else this.estimator.push(packet);
  }

  #feed(action: () => void): void {
    try {
      action();
    } catch (error) {
      if (!(error instanceof InputError)) this.#fault = error as Error;
      else if (this.#refused++ === 0) this.#firstRefusal = error.message;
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
