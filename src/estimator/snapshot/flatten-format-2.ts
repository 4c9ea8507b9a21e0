// The part of the step from format 2 to format 3 that changes how numbers are laid out. All literals are those of format 3.

type Numbers = readonly number[];
type Sample = { t: number } & Record<'R' | 'p' | 'v' | 'rate' | 'rate0' | 'force0' | 'force1', Numbers>;

/** An inertial path was a list of samples. */
export function flattenPath(owner?: Record<string, unknown>): void {
  if (!owner) return;
  const path = owner.path as Sample[];
  const numbers = path.flatMap((each) => [
    each.t,
    ...[each.R, each.p, each.v, each.rate, each.rate0, each.force0, each.force1].flat(),
  ]);
  owner.path = { samples: Float64Array.from(numbers), length: path.length };
}

/** Recent stamps were a list of objects. */
export function flattenStamps(arrivals: Record<string, unknown>): void {
  const recent = arrivals.recent as { t: number; mark?: number }[];
  const numbers = recent.flatMap(({ t, mark = NaN }) => [t, mark]);
  Object.assign(arrivals, { recent: Float64Array.from(numbers), count: recent.length });
}

type Bin = Record<'t' | 'dt', number> & Record<'gyro' | 'accel', Numbers>;

/** The bins of the consistency tests' IMU log were a list of objects. */
export function flattenImuLog(log: Record<string, unknown>): void {
  const bins = log.bins as Bin[];
  const numbers = bins.flatMap(({ t, dt, gyro, accel }) => [t, dt, ...gyro, ...accel]);
  Object.assign(log, { bins: Float64Array.from(numbers), count: bins.length });
}

/** Format 3 changes running vectors in place. In format 2 several of them could share one list, so each gets a copy. */
export function unshareVectors(owner: Record<string, unknown>): void {
  for (const [key, value] of Object.entries(owner)) if (Array.isArray(value)) owner[key] = value.slice();
}

const IMU_SIZE = 15;

/** The IMU's own block of the covariance was up to date, while its cross terms waited for a 15 x 15 transition. */
export function settleTransition(state: Record<string, unknown>): void {
  const { data, dimension: n } = state.covariance as { data: Float64Array; dimension: number };
  const Φ = state.transition as Float64Array;
  for (let j = IMU_SIZE; j < n; j++) {
    const before = data.slice(j * n, j * n + IMU_SIZE);
    for (let i = 0; i < IMU_SIZE; i++)
      data[i * n + j] = data[j * n + i] = before.reduce((sum, value, k) => sum + Φ[i * IMU_SIZE + k] * value, 0);
  }
  delete state.settled;
  const noise = { rotation: 0, position: 0, velocity: 0, gyroBias: 0, accelBias: 0, shared: 0 };
  state.transition = { seconds: 0, columns: new Float64Array(117), noise };
}
