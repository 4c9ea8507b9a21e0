/** A copy with room for half as many numbers again, and for at least `least` more. Its length stays a multiple of `least`. */
export function grown(values: Float64Array, least: number): Float64Array {
  const longer = new Float64Array(values.length + least * Math.max(Math.ceil(values.length / (2 * least)), 1));
  longer.set(values);
  return longer;
}
