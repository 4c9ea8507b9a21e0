// What fault isolation keeps of the last seconds: small copies of the filter, and the input that followed each.
// A copy has no clones, landmarks or maps, so that a healthy robot pays next to nothing for it.
import { deserialize, serialize } from 'node:v8';
import { unboxLists } from '../../../math/unboxed.js';
import { ZERO } from '../../../math/vec3.js';
import type { RigContext } from '../../context/rig-context.js';
import { groupsIn } from '../../fusion/calibration.js';
import { misfitOf } from '../../fusion/faults/sources.js';
import type { FilterStatus } from '../../fusion/filter-status.js';
import type { SensorRecord } from '../../fusion/sensor-record.js';
import { allocate } from '../../state/covariance.js';
import { type Branch, observerOf } from '../../state/observer.js';
import type { ImuReading } from '../../state/propagate.js';
import { createState, type Navigation, type Parameter, type State, syncCovariance } from '../../state/state.js';
import { Filter } from '../filter.js';
import { createInputLog, type InputLog } from './input-log.js';

export interface Checkpoint {
  /** The IMU's state, and its reading then. Times count from the filter's start. */
  readonly imu: Navigation;
  readonly reading: ImuReading;
  readonly isAligned: boolean;
  readonly isTurned?: boolean;
  /** The seconds of disagreement that the sensors' records had summed. */
  readonly misfit: number;
  /** A serialized `Core`, which only a fork needs to read. */
  readonly core: Uint8Array;
  /** The covariance of the IMU's state and of the estimated parameters, in the order of `parametersOf`. */
  readonly covariance: Float64Array;
  readonly log: InputLog;
}

interface Core {
  status: FilterStatus;
  records: Record<string, SensorRecord>;
  imuScale?: Parameter;
}

/** Only the checkpoints of a filter that is being smoothed have one. */
const branches = new WeakMap<Checkpoint, Branch>();

function parametersOf(records: Record<string, SensorRecord>, imuScale?: Parameter): Parameter[] {
  const all: Parameter[] = [];
  for (const { calibration, parameters } of Object.values(records)) {
    for (const [, group] of groupsIn(calibration)) all.push(group);
    all.push(...Object.values(parameters));
  }
  if (imuScale) all.push(imuScale);
  return all.filter(({ block }) => block);
}

function entriesOf({ imu }: State, parameters: Parameter[]): number[] {
  const entries: number[] = [];
  for (const { block } of [imu, ...parameters])
    for (let i = 0; block && i < block.size; i++) entries.push(block.offset + i);
  return entries;
}

export function takeCheckpoint({ state, status, records, memory }: Filter, previous?: Checkpoint): Checkpoint {
  const { data, dimension } = syncCovariance(state);
  const entries = entriesOf(state, parametersOf(records, state.imuScale));
  const covariance = new Float64Array(entries.length ** 2);
  let at = 0;
  for (const row of entries) for (const column of entries) covariance[at++] = data[row * dimension + column];
  const { R, p, v, gyroBias, accelBias } = state.imu;
  const checkpoint = {
    imu: { R, p, v, gyroBias, accelBias },
    reading: memory.trajectory.reading,
    isAligned: status.isAligned,
    isTurned: status.isTurned,
    misfit: misfitOf(records),
    core: serialize({ status, records, imuScale: state.imuScale } satisfies Core),
    covariance,
    log: createInputLog(previous?.log),
  };
  const observer = observerOf(state.covariance);
  if (observer) branches.set(checkpoint, observer.branch(entries));
  return checkpoint;
}

/** A new filter at the checkpoint's time. */
export function forkFrom(context: RigContext, checkpoint: Checkpoint): Filter {
  const { status, records, imuScale } = unboxLists(deserialize(checkpoint.core) as Core);
  const state = createState(checkpoint.imu, {
    rotation: ZERO,
    position: ZERO,
    velocity: ZERO,
    gyroBias: ZERO,
    accelBias: ZERO,
  });
  state.imu.t = checkpoint.reading.t;
  state.imuScale = imuScale;
  state.parameters.push(...parametersOf(records, imuScale));
  for (const parameter of state.parameters)
    parameter.block = allocate(
      state.covariance,
      parameter.values.map(() => 0),
    );
  const { data, dimension } = state.covariance;
  const entries = entriesOf(state, state.parameters);
  entries.forEach((row, i) =>
    entries.forEach((column, j) => (data[row * dimension + column] = checkpoint.covariance[i * entries.length + j])),
  );
  branches.get(checkpoint)?.(state.covariance, entries);
  status.atRest = false;
  return Filter.around(context, { state, status, records }, checkpoint.reading);
}
