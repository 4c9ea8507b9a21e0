type Bin = Record<'t' | 'dt', number> & Record<'gyro' | 'accel', readonly number[]>;

/** Up to format 2, the bins of the consistency tests' IMU log were a list of objects. */
export function flattenImuLog(log: Record<string, unknown>): void {
  const bins = log.bins as Bin[];
  const numbers = bins.flatMap(({ t, dt, gyro, accel }) => [t, dt, ...gyro, ...accel]);
  Object.assign(log, { bins: Float64Array.from(numbers), count: bins.length });
}
