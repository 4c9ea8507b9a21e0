export const average = (values: readonly number[]): number =>
  values.reduce((sum, value) => sum + value, 0) / values.length;

export const rms = (values: readonly number[]): number => Math.sqrt(average(values.map((value) => value * value)));

/** The upper of the two middle values, when their number is even. */
export const median = (values: ArrayLike<number>): number => new Float64Array(values).sort()[values.length >> 1];
