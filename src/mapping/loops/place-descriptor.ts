// What a place looks like from any direction: how its upright surfaces are spread over range and height.
const [RINGS, LAYERS] = [12, 4];
/** Metres from one layer to the next. The lowest holds all below the sensor. */
const LAYER = 2;

/** The square roots of a histogram's shares, so that the distance of two is Hellinger's. Near rings are the narrower. */
export function describePlace(landmarks: Float32Array, range: number): Float32Array {
  const shares = new Float32Array((RINGS + 1) * LAYERS);
  for (let at = 0; at < landmarks.length; at += 3) {
    const ring = (RINGS - 1) * Math.sqrt(Math.min(Math.hypot(landmarks[at], landmarks[at + 1]) / range, 1));
    const layer = Math.min(Math.max(Math.ceil(landmarks[at + 2] / LAYER - 0.1), 0), LAYERS - 1);
    // A point is shared between two rings, so that a step aside changes little.
    const bin = layer * (RINGS + 1) + Math.floor(ring);
    shares[bin] += 1 - (ring % 1);
    shares[bin + 1] += ring % 1;
  }
  return shares.map((count) => Math.sqrt((3 * count) / Math.max(landmarks.length, 1)));
}

export const placeDistance = (a: Float32Array, b: Float32Array): number =>
  a.reduce((sum, value, k) => sum + (value - b[k]) ** 2, 0);
