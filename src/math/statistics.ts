export const average = (values: readonly number[]): number =>
  values.reduce((sum, value) => sum + value, 0) / values.length;

export const rms = (values: readonly number[]): number => Math.sqrt(average(values.map((value) => value * value)));

/** The upper of the two middle values, when their number is even. */
export const median = (values: ArrayLike<number>): number => new Float64Array(values).sort()[values.length >> 1];

/** Of numbers that are not negative, however many. It is 0 for none. */
export const largestOf = (values: readonly number[]): number => values.reduce((a, b) => Math.max(a, b), 0);
