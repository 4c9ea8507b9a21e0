export const largestDifference = (a, b) => {
  const [x, y] = [Array.from(a).flat(), Array.from(b).flat()];
  return x.length === y.length ? x.reduce((most, value, i) => Math.max(most, Math.abs(value - y[i])), 0) : Infinity;
};

/** Asserts that two lists of numbers, flat or of rows, agree within `tolerance`. */
export function assertClose(t, found, wanted, tolerance, message = 'close') {
  const difference = largestDifference(found, wanted);
  t.ok(difference <= tolerance, message, { difference, tolerance });
}

export function assertWithin(t, value, [least, most], message) {
  t.ok(value >= least && value <= most, `${message}: ${value} in [${least}, ${most}]`);
}

/** The Jacobian of `f`, a function of `size` small numbers, by central differences; a list of rows. */
export function numericJacobian(f, size, step = 1e-6) {
  const columns = Array.from({ length: size }, (_, j) => {
    const [plus, minus] = [step, -step].map((value) =>
      f(Float64Array.from({ length: size }, (_, k) => (k === j ? value : 0))),
    );
    return Array.from(plus, (value, i) => (value - minus[i]) / (2 * step));
  });
  return columns[0].map((_, i) => columns.map((column) => column[i]));
}

export const average = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

export const rms = (values) => Math.sqrt(average(values.map((value) => value * value)));
