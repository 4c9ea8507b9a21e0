export const TRAIL_POINTS = 600;
/** A robot that stands must not wear its trail away. */
const LEAST_STEP_METRES = 0.03;

/** The newest part of a robot's path, in its own frame. */
export class Trail {
  /** x and y by turns. A pair of NaN is a gap. */
  readonly points: number[] = [];

  add(x: number, y: number): void {
    const [lastX, lastY] = this.points.slice(-2);
    if (!(Math.hypot(x - lastX, y - lastY) < LEAST_STEP_METRES)) this.#push(x, y);
  }

  /** The robot did not drive from the last point to the next. */
  cut(): void {
    if (Number.isFinite(this.points.at(-1))) this.#push(NaN, NaN);
  }

  clear(): void {
    this.points.length = 0;
  }

  #push(x: number, y: number): void {
    if (this.points.push(x, y) > 2 * TRAIL_POINTS) this.points.splice(0, 2);
  }
}
