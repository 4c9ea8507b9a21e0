// Takes each ordered IMU sample through the estimator's parts, and tells the listener of poses and events. A sample that
// may be costly is worked on in steps.
import { fromRows } from '../math/se3.js';
import { inOneStep, StepQueue, type Steps } from '../math/steps.js';
import { ZERO } from '../math/vec3.js';
import type { RigContext } from './context/rig-context.js';
import type { Filter } from './filter/filter.js';
import type { LifeCycle } from './filter/life-cycle.js';
import { headingSpread } from './filter/yaw-hypotheses.js';
import { isInEnu } from './fusion/published-frame.js';
import type { Monitor } from './health/monitor.js';
import type { ImageFrontEnd } from './input/image-front-end.js';
import type { InputStage } from './input/input-stage.js';
import type { EstimatorOptions } from './options.js';
import { measureJumps } from './output/jumps.js';
import { followOdom } from './output/odom.js';
import { publishedState } from './output/pose-report.js';
import type { Memory } from './snapshot/memory.js';
import type { ImuReading } from './state/propagate.js';

type PipelineOptions = Pick<EstimatorOptions, 'onPose' | 'onEvent' | 'isStepwise' | 'observer'>;

interface Parts {
  context: RigContext;
  life: LifeCycle;
  monitor: Monitor;
  input: InputStage;
  images: ImageFrontEnd;
}

export class Pipeline {
  readonly #parts: Parts;
  readonly #memory: Memory;
  readonly #options: PipelineOptions;
  /** What is left of the last packet's work. No snapshot holds it, so whatever changes or stores the memory calls `finish`. */
  readonly #work = new StepQueue();
  /** The stamp of the sample that is being worked on in steps. */
  #steppedTime?: number;

  constructor(parts: Parts, memory: Memory, { onPose, onEvent, observer, isStepwise }: PipelineOptions) {
    this.#parts = parts;
    this.#memory = memory;
    this.#options = { onPose, onEvent, observer, isStepwise };
  }

  get isBusy(): boolean {
    return !this.#work.isEmpty;
  }

  /** The stamp of the newest sample that has been begun. */
  get now(): number {
    return this.#steppedTime ?? this.#memory.imuOrder.passed ?? 0;
  }

  step(): void {
    this.#work.step();
  }

  finish(): void {
    this.#work.finish();
  }

  finishUnlessStepwise(): void {
    if (!this.#options.isStepwise) this.#work.finish();
  }

  advance(reading: ImuReading): void {
    const { life } = this.#parts;
    if (this.isBusy || !life.isSingle) return this.#work.add(this.#advanceInSteps(reading));
    this.#beginSample(reading);
    life.advance(reading);
    this.#endSample(reading, true);
  }

  /** Runs the health checks that a packet has made due, once its samples are done. */
  endPacket(sensor: string): void {
    if (this.isBusy) this.#checkLater(sensor);
    else this.#check(sensor);
  }

  emitEvents(): void {
    const { context, life } = this.#parts;
    const { events } = context.memory;
    if (events.length === 0) return;
    const { T_imu_body } = context.rig;
    const present = life.leader && publishedState(life.leader, this.now);
    measureJumps(this.#memory.jumps, events, present, T_imu_body ? fromRows(T_imu_body).p : ZERO);
    if (events.some(({ code }) => code === 'reset' || code === 'started')) this.#options.observer?.noteReset();
    for (const event of events.splice(0)) this.#options.onEvent?.(event);
  }

  #check(sensor: string): void {
    const { monitor, context } = this.#parts;
    monitor.checkIfDue(sensor);
    if (context.memory.events.length > 0) this.emitEvents();
  }

  #checkLater(sensor: string): void {
    this.#work.add(inOneStep(() => this.#check(sensor)));
    this.finishUnlessStepwise();
  }

  *#advanceInSteps(reading: ImuReading): Steps {
    const { life } = this.#parts;
    const wasRunning = life.leader !== undefined;
    this.#steppedTime = reading.t;
    this.#beginSample(reading);
    yield* life.advanceInSteps(reading);
    this.#endSample(reading, wasRunning);
    this.#steppedTime = undefined;
  }

  #beginSample(reading: ImuReading): void {
    const { context, life, monitor, input, images } = this.#parts;
    context.measureImuNoise(reading);
    monitor.advance(reading);
    input.advance();
    images.advance(reading, life.leader?.state.imu.gyroBias ?? ZERO);
  }

  #endSample({ t }: ImuReading, wasRunning: boolean): void {
    const { context, life } = this.#parts;
    const { leader } = life;
    if (leader) this.#followMotion(leader, t, wasRunning);
    this.#check(context.imuName);
    if (!leader) return;
    // A listener of events may have reset the estimator.
    this.#memory.jumps.published = life.leader && publishedState(life.leader, this.now);
    this.#options.observer?.notePose(leader, headingSpread(life.filters));
    this.#options.onPose?.(t);
  }

  #followMotion(leader: Filter, t: number, wasRunning: boolean): void {
    const { R, p, v } = leader.state.imu;
    if (isInEnu(leader)) leader.context.level.follow(p);
    // At standstill the measured rates are only noise, which odom would integrate into drift.
    const motion = leader.status.atRest
      ? { t, R, v: ZERO, rate: ZERO }
      : { t, R, v, rate: leader.trajectory.angularVelocity };
    this.#memory.odom = followOdom(this.#memory.odom, motion, wasRunning);
  }
}
